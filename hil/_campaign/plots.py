"""The plots that every kind of campaign has."""

import numpy as np
from matplotlib.axes import Axes

from hil._campaign.record import Record
from planner.shared.pictures import Picture, drawing, label

COLOURS = {"pass": "#14733b", "fail": "#b3261e", "inconclusive": "#d39a00", "invalid": "#7b2fa8"}
_DEEPEST_DB = 30.0


def levels_png(record: Record) -> bytes:
    """Predicted against measured, and for a map of positions both maps."""
    points, kind = record.points, record.campaign.kind
    is_map = kind in ("positions", "align") and len({p.position for p in points}) == len(points)
    panels = 2 + 2 * is_map + bool(record.differences)
    with drawing(panels, columns=2, size=(5.0, 3.3)) as picture:
        _draw_points(record, *picture.axes[:2])
        if is_map:
            _draw_maps(record, picture)
        if record.differences:
            _draw_differences(record, picture.axes[-1])
    return picture.png


def _draw_differences(record: Record, axes: Axes) -> None:
    changes = np.array([(d.predicted_db, d.measured_db) for d in record.differences])
    predicted, measured = np.maximum(changes, -_DEEPEST_DB).T
    axes.axline((0, 0), slope=1, color="k", linewidth=0.8, label="as predicted")
    axes.axhline(0, color=COLOURS["fail"], linestyle=":", label="a fixed plate")
    axes.plot(predicted, measured, "o", color="#1f5fa8", alpha=0.7, label="measured")
    axes.set(xlabel="predicted change as MS2 moves away (dB)", ylabel="measured change (dB)")
    axes.legend(loc="lower right")


def _draw_points(record: Record, levels: Axes, errors: Axes) -> None:
    points, is_band = record.points, record.campaign.kind == "band"
    x = np.array([p.frequency_ghz for p in points]) if is_band else np.arange(len(points))
    levels.plot(x, [p.predicted_dbm for p in points], "k_", markersize=14, label="predicted")
    for verdict, colour in COLOURS.items():
        for is_bound, marker in ((False, "o"), (True, "v")):
            own = [
                (at, p.measured_dbm, p.error_db, p.uncertainty_db)
                for at, p in zip(x, points, strict=True)
                if (p.verdict, p.is_bound) == (verdict, is_bound) and p.measured_dbm is not None
            ]
            if own:
                at, measured, error, uncertainty = np.array(own).T
                levels.plot(
                    at,
                    measured,
                    marker,
                    color=colour,
                    markersize=6,
                    label=f"{'at most' if is_bound else 'measured'}: {verdict}",
                )
                errors.errorbar(at, error, uncertainty, fmt=marker, color=colour, capsize=2)
    errors.axhspan(-points[0].tolerance_db, points[0].tolerance_db, color="#14733b", alpha=0.08)
    levels.set_ylabel("received power (dBm)")
    errors.set_ylabel("error, uncertainty and tolerance (dB)")
    levels.margins(0.08, 0.35)
    levels.legend(ncols=2)
    for axes in (levels, errors):
        if is_band or len(points) > 16:
            axes.set_xlabel("frequency (GHz)" if is_band else "point")
        else:
            axes.set_xticks(x, [label(p.name) for p in points], rotation=45, ha="right")


def _draw_maps(record: Record, picture: Picture) -> None:
    row, col = np.array([p.position for p in record.points]).T
    maps = {
        "predicted": [p.predicted_dbm for p in record.points],
        "measured": [p.measured_dbm for p in record.points],
    }
    top, side = (
        max(p.predicted_dbm for p in record.points),
        150 / (max(np.ptp(row), np.ptp(col)) + 1),
    )
    side /= 2 if record.campaign.kind == "align" else 1  # it also has half cells
    for axes, (title, values) in zip(picture.axes[2:4], maps.items(), strict=True):
        dots = axes.scatter(
            col,
            row,
            side**2,
            np.array(values, float),
            marker="s",
            cmap="magma",
            vmin=top - 25,
            vmax=top,
        )
        axes.set(
            title=title,
            xlabel="column",
            ylabel="row",
            aspect="equal",
            xlim=(col.min() - 0.6, col.max() + 0.6),
            ylim=(row.max() + 0.6, row.min() - 0.6),
        )
        axes.grid(visible=False)
    picture.figure.colorbar(dots, ax=picture.axes[3], label="dBm")

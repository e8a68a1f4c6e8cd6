"""The plots of a matrix, a pattern and a time gate."""

import numpy as np

from hil._campaign.plots import COLOURS
from hil._campaign.record import ImpulseResponse, Record
from planner.shared.pictures import drawing, label

_RANGE_DB = 30.0
_MOST_LABELLED, _MOST_NAMED, _MOST_PATTERNS = 10, 40, 12


def matrix_png(record: Record) -> bytes:
    """Each user's power at each user's position, over its power at its own."""
    index = {user: i for i, user in enumerate(dict.fromkeys(p.user for p in record.points))}
    levels = np.full((2, len(index), len(index)), np.nan)
    for p in record.points:
        levels[:, index[p.user], index[p.serving]] = np.array(
            [p.predicted_dbm, p.measured_dbm], float
        )
    levels -= np.diagonal(levels, axis1=1, axis2=2)[..., None]
    with drawing(2, size=(5.0, 4.4)) as picture:
        for axes, title, own in zip(picture.axes, ("predicted", "measured"), levels, strict=True):
            image = axes.imshow(own, cmap="magma", vmin=-_RANGE_DB, vmax=0)
            axes.set(title=title, xlabel="MS2 serves", ylabel="the receiver stands for")
            axes.grid(visible=False)
            if len(index) <= _MOST_NAMED:
                names = [label(user) for user in index]
                axes.set_xticks(range(len(index)), names, rotation=45, ha="right")
                axes.set_yticks(range(len(index)), names)
            for (row, col), level in np.ndenumerate(own) if len(index) <= _MOST_LABELLED else ():
                ink = "black" if level > -_RANGE_DB / 3 else "white"
                axes.text(col, row, f"{level:z.0f}", color=ink, ha="center", va="center")
        picture.figure.colorbar(
            image, ax=picture.axes, label="dB from the user's own beam", shrink=0.8
        )
    return picture.png


def pattern_png(record: Record) -> bytes:
    """Power against angle, measured over predicted."""
    users, cut = (
        list(dict.fromkeys(p.user for p in record.points))[:_MOST_PATTERNS],
        record.campaign.cut,
    )
    with drawing(len(users), columns=2, size=(5.0 if users[1:] else 8.0, 3.6)) as picture:
        for axes, user in zip(picture.axes, users, strict=True):
            own = [p for p in record.points if p.user == user]
            angles = np.array([getattr(p, f"{cut}_deg") for p in own])
            measured = np.array([p.measured_dbm for p in own], float)
            axes.plot(angles, [p.predicted_dbm for p in own], "k", linewidth=1, label="predicted")
            axes.plot(angles, measured, "o-", color="#1f5fa8", linewidth=0.8, label="measured")
            for verdict in ("inconclusive", "fail"):
                if (marked := np.array([p.verdict == verdict for p in own])).any():
                    axes.plot(
                        angles[marked], measured[marked], "o", color=COLOURS[verdict], label=verdict
                    )
            top = np.nanmax([*measured, *(p.predicted_dbm for p in own)])
            axes.set(title=label(user), xlabel=f"{cut} (deg)", ylabel="received power (dBm)")
            axes.set_ylim(top - _RANGE_DB - 5, top + 3)
            axes.legend()
    return picture.png


def impulse_png(impulse: ImpulseResponse) -> bytes:
    """The room's echoes, and the part that the gate keeps."""
    with drawing(size=(8.0, 3.0)) as picture:
        (axes,) = picture.axes
        axes.plot(
            impulse.time_ns, impulse.level_db, color="#1f5fa8", linewidth=1, label="before the gate"
        )
        axes.axvspan(*impulse.gate_ns, color=COLOURS["pass"], alpha=0.15, label="the gate")
        axes.set(xlabel="delay (ns)", ylabel="|S21| (dB)")
        axes.set_ylim(max(impulse.level_db) - 70, max(impulse.level_db) + 5)
        axes.legend()
    return picture.png

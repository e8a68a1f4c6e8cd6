"""Redrawing the paper's figures."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
import tomli_w

from mis import Design, InputError, Progress, Terminal
from mis.shared.files import StrPath, csv_text, make_folder, write_file
from mis.shared.pages import render_page
from mis.shared.progress import share_of, silent
from planner._arrays import power_of, to_db
from planner._physics.assembly import Assembly
from planner._planning import plan
from planner._plotting import drawing, use_log_scale
from planner._studies import figures
from planner._studies.claims import Claim, Medians, check_claim
from planner._studies.evaluation_report import errors_png
from planner._studies.figures import FIGURES, PAPER_SCENARIO, Figure
from planner._studies.points import compute_all
from planner._studies.robustness import error_curves
from planner._studies.service import Service
from planner._studies.sweep import ARC_USERS, Point, expand, on_arc, rows_of
from planner._studies.sweep_file import Row
from planner._studies.sweep_report import curves_of, draw_curves, rows_csv

_AXES = {
    figures.POWER: "transmit power (dBm)",
    figures.RICIAN: "Rician factor (dB)",
    figures.ANTENNAS: "base station antennas",
    figures.COLUMNS: "MS1 columns",
    figures.LEAST: "least throughput (bit/Hz)",
    figures.TOTAL: "total throughput (bit/Hz)",
    ARC_USERS: "users",
    "ms2_cells": "cells in MS2",
    "cpu_s": "CPU time (s)",
}


@dataclass(frozen=True)
class _Drawn:
    png: bytes
    rows: list[Row]
    medians: Medians


def reproduce(
    folder: StrPath,
    numbers: Sequence[int] = (),
    *,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> list[Claim]:
    """Write each figure's picture, CSV and sweep file, and `index.html`. All figures by default.

    It runs and resumes as `sweep` does.
    """
    if unknown := set(numbers) - FIGURES.keys():
        raise InputError(
            f"there is no figure {min(unknown)}. The paper's results are Figures 2 to 18."
        )
    chosen = [FIGURES[n].quick() if quick else FIGURES[n] for n in sorted(set(numbers) or FIGURES)]
    out = make_folder(folder)
    points = [expand(PAPER_SCENARIO, figure.sweep) for figure in chosen]
    jobs = [point.job for own in points for point in own if point.job]
    results = compute_all(jobs, out, workers, scheduler, share_of(progress, 0, 0.95))
    write_file(out / "paper.toml", tomli_w.dumps(PAPER_SCENARIO.model_dump(exclude_none=True)))
    shown = []
    for figure, own in zip(chosen, points, strict=True):
        progress(0.95, f"drawing Figure {figure.number}")
        draw = {2: _beams, 18: _errors}.get(figure.number, _curves)
        drawn = draw(figure, own, rows_of(own, results))
        _write(figure, drawn, out)
        shown.append((figure, drawn.png, check_claim(figure.number, drawn.medians)))
    claims = [claim for *_, claim in shown]
    write_file(
        out / "claims.csv", csv_text(["figure", "paper", "ours", "holds"], map(astuple, claims))
    )
    write_file(out / "index.html", render_page("planner", "figures.html", shown=shown, quick=quick))
    return claims


def _write(figure: Figure, drawn: _Drawn, folder: Path) -> None:
    stem = folder / f"fig{figure.number:02}"
    write_file(stem.with_suffix(".png"), drawn.png)
    write_file(stem.with_suffix(".csv"), rows_csv(drawn.rows))
    write_file(
        stem.with_suffix(".toml"), tomli_w.dumps(figure.sweep.model_dump(exclude_defaults=True))
    )


def _curves(figure: Figure, points: list[Point], rows: list[Row]) -> _Drawn:
    x = next(iter(figure.sweep.vary), "ms2_cells")
    if not figure.sweep.vary:  # the cases are named "64 cells: 16 in MS2"
        parts = (row["case"].split(": ") for row in rows)
        rows = [
            row | {"case": total, x: int(own.split()[0])}
            for row, (total, own) in zip(rows, parts, strict=True)
        ]
    curves = curves_of(rows, lambda row: row["case"], x, figure.y)
    ergodic = curves_of(rows, lambda row: f"{row['case']}, ergodic", x, f"ergodic_{figure.y}")
    with drawing(size=(7.2, 3.9)) as picture:
        (axes,) = picture.axes
        draw_curves(axes, curves)
        draw_curves(axes, ergodic, "--")
        axes.set(xlabel=_AXES[x], ylabel=_AXES[figure.y], title=f"Figure {figure.number}")
        if figure.y == "cpu_s":
            use_log_scale(axes, "y")
    medians = {
        name: np.array([np.median(v) for v in curve.values()])
        for name, curve in (curves | ergodic).items()
    }
    return _Drawn(picture.png, rows, medians)


def _typical_design(case: str, points: list[Point], rows: list[Row]) -> Design:
    """The design of the seed with the median score."""
    own = [
        (row["score_db"], p.job)
        for p, row in zip(points, rows, strict=True)
        if row["case"] == case and p.job
    ]
    _, job = sorted(own, key=lambda pair: pair[0])[len(own) // 2]
    return plan(job.scenario, solver=job.solver, effort=job.effort, seed=job.seed)


def _beams(figure: Figure, points: list[Point], rows: list[Row]) -> _Drawn:
    sliding, static = (_typical_design(case, points, rows) for case in ("sliding", "static"))
    around = np.arange(-30, 91)
    at_users = np.linspace(30, 90, len(sliding.users)).astype(int)
    receivers = [Terminal.model_validate(on_arc(float(angle))) for angle in around]

    def gain_db(design: Design) -> np.ndarray:
        built = Assembly.from_design(design)
        positions = [user.position or (0, 0) for user in design.users]
        return to_db(power_of(built.line_of_sight(positions, receivers) / built.ms1.size))

    beams, fixed = gain_db(sliding), gain_db(static)[0]
    with drawing(size=(7.2, 3.9)) as picture:
        (axes,) = picture.axes
        for user, beam, index in zip(sliding.users, beams, at_users, strict=True):
            axes.plot(
                around,
                beam,
                marker="o",
                markevery=[index],
                markersize=7,
                label=f"{user.name} at {list(user.position or ())}",
            )
        axes.plot(around, fixed, "k--", marker="s", markevery=list(at_users), label="static")
        axes.set(
            xlabel="azimuth around the normal (deg)",
            ylabel="gain over an ideal aperture (dB)",
            ylim=(-20, 0),
            title="Figure 2",
        )
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    named = {
        **{user.name: beam for user, beam in zip(sliding.users, beams, strict=True)},
        "static": fixed,
    }
    table = [
        {"beam": name, "azimuth_deg": int(a), "gain_db": round(float(g), 3)}
        for name, beam in named.items()
        for a, g in zip(around, beam, strict=True)
    ]
    return _Drawn(picture.png, table, {"gain": beams[:, at_users].diagonal() - fixed[at_users]})


def _errors(figure: Figure, points: list[Point], rows: list[Row]) -> _Drawn:
    curves = error_curves(Service(_typical_design("sliding", points, rows)), draws=200, seed=0)
    table = [
        {
            "error": c.error,
            "model": c.model,
            "size": size,
            "unit": c.unit,
            "loss_percent": round(loss, 3),
        }
        for c in curves
        for size, loss in zip(c.sizes, c.loss_percent, strict=True)
    ]
    return _Drawn(
        errors_png(curves),
        table,
        {f"{c.error}, {c.model}": np.array(c.loss_percent) for c in curves},
    )

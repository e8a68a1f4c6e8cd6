"""`align`: the gantry's true origin, from the RF map."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hil._campaign.fit import AXIS_MAPS, Fit, placed
from hil._campaign.judge import Evidence, Expectation
from hil._campaign.record import Finding, Result
from mis import Design, GantrySettings
from planner._arrays import FloatArray

_REACH_CELLS = 3.0
_OTHER_AXES_COST = 30.0  # in chi-squared: the rig's own axes are believed unless clearly wrong
_FITS = 4.0
_STEP_CELLS = 0.05


@dataclass(frozen=True)
class Alignment:
    """The points judged at their fitted positions, the origin's error, and the rig's lines."""

    results: list[Result]
    findings: list[Finding]
    rig_lines: tuple[str, ...]


def align(evidence: Evidence, gantry: GantrySettings | None) -> Alignment:
    """Fit the origin and the axes' directions. The common level is free: only the shape counts."""
    fit, plan = Fit(evidence, offset_db=30.0), evidence.expectation.plan
    if len(fit.steps) < 5:
        return Alignment(evidence.results(), [], ())
    design, centre = plan.link.design, np.median(fit.positions, axis=0)

    def turned(matrix: FloatArray, positions: FloatArray = fit.positions) -> FloatArray:
        return np.asarray((positions - centre) @ matrix.T + centre)

    def cost(words: str) -> float:
        _, levels = fit.best_shift(turned(AXIS_MAPS[words]), _REACH_CELLS, exact=False)
        return float(fit.misfit(levels)[0]) + _OTHER_AXES_COST * (words != "as in the rig")

    matrix = AXIS_MAPS[min(AXIS_MAPS, key=cost)]
    shift, levels = fit.best_shift(turned(matrix), _REACH_CELLS)
    misfit, offset_db = map(float, fit.misfit(levels))
    if misfit > _FITS * len(fit.steps):
        remark = (
            "No origin within three cells explains the map. Set the origin by eye first, or see the"
            " diagnosis."
        )
        return Alignment(
            evidence.results(),
            [
                Finding(
                    name="fit of the map",
                    value=round(misfit / len(fit.steps), 2),
                    unit="chi-squared",
                    limit=_FITS,
                    uncertainty=0,
                    verdict="fail",
                    remark=remark,
                )
            ],
            (),
        )

    def true_position(commanded: FloatArray) -> FloatArray:
        return np.asarray(turned(matrix, commanded) + shift)

    findings = []
    limit_mm = plan.campaign.tolerance_mm or 0.1 * design.scenario.pitch_mm
    errors_mm = design.offset_mm(tuple(true_position(np.zeros(2))))
    for axis, error_mm, along in zip("xy", errors_mm, ((0, 1), (1, 0)), strict=True):
        around = (
            fit.levels_dbm(
                positions=true_position(fit.positions) + side * _STEP_CELLS * np.array(along)
            )
            for side in (-1, 1)
        )
        curvature = (
            max(sum(float(fit.misfit(own)[0]) for own in around) - 2 * misfit, 1e-9)
            / _STEP_CELLS**2
        )
        spread_mm = (
            2
            * np.sqrt(2 * max(1.0, misfit / len(fit.steps)) / curvature)
            * design.scenario.pitch_mm
        )
        findings.append(
            Finding(
                name=f"error of the rig's origin in {axis}",
                value=round(error_mm, 3),
                unit="mm",
                limit=None,
                uncertainty=round(spread_mm, 3),
                verdict="pass" if spread_mm <= limit_mm else "inconclusive",
                remark=(
                    "found"
                    if spread_mm <= limit_mm
                    else "the map is too flat to place it; choose another user"
                ),
            )
        )
    points = placed(plan.points, true_position(np.array([point.position for point in plan.points])))
    results = Evidence(Expectation(replace(plan, points=tuple(points))), evidence.readings).results(
        offset_db
    )
    return Alignment(results, findings, _rig_lines(design, gantry, true_position) if gantry else ())


def _rig_lines(
    design: Design, gantry: GantrySettings, true_position: Callable[[FloatArray], FloatArray]
) -> tuple[str, ...]:
    """The settings under which a commanded position is the true one."""
    at_zero = true_position(np.zeros(2))
    inverse = np.linalg.inv(np.column_stack([true_position(unit) - at_zero for unit in np.eye(2)]))

    def machine(position: FloatArray) -> tuple[float, float]:
        return gantry.machine_mm(design.offset_mm(tuple(inverse @ (position - at_zero))))

    origin, probe = machine(np.zeros(2)), np.array([1.0, 2.0])
    names = ("swap_axes", "invert_x", "invert_y")
    for flags in product((False, True), repeat=3):
        candidate = gantry.model_copy(
            update={"origin_mm": origin, **dict(zip(names, flags, strict=True))}
        )
        if np.allclose(candidate.machine_mm(design.offset_mm((1.0, 2.0))), machine(probe)):
            break
    changed = (
        f"{name} = {str(flag).lower()}"
        for name, flag in zip(names, flags, strict=True)
        if flag != getattr(gantry, name)
    )
    return (f"origin_mm = [{origin[0]:.3f}, {origin[1]:.3f}]", *changed)

"""`repeatability`: levels on a beam's flank, read as millimetres."""

from collections.abc import Iterator

import numpy as np

from hil._campaign.judge import Evidence, decide, moved
from hil._campaign.record import Finding
from hil._campaign.steps import AXES
from planner._arrays import FloatArray

_SHIFTS = np.linspace(-0.5, 0.5, 13)  # cells around the point, over which the flank is modelled


def repeatability(evidence: Evidence, compensated_mm: float) -> Iterator[Finding]:
    """Spread, backlash and lost steps of each axis. The rig's take-up of backlash was off."""
    expected = evidence.expectation
    plan, pitch = expected.plan, expected.plan.link.design.scenario.pitch_mm
    limit = plan.campaign.tolerance_mm or 0.1 * pitch
    for axis, along in AXES.items():
        own = [
            (p, r)
            for p, r in zip(plan.points, evidence.of_points, strict=True)
            if p.name.startswith(f"{axis} ")
        ]
        if not own:
            continue
        point, readings = own[0][0], [reading for _, reading in own]
        flank = expected.levels_dbm(
            [step for shift in _SHIFTS for step in moved([point], shift * along)]
        )
        slope = float(flank[8] - flank[4]) / (float(_SHIFTS[8] - _SHIFTS[4]) * pitch)
        if abs(slope) * pitch < 0.3 or any(r.error or r.is_bound for r in readings):
            remark = "the level is too weak, or hardly changes along this axis; choose another user"
            yield Finding(
                name=f"{axis} axis",
                value=0,
                unit="mm",
                limit=round(limit, 3),
                uncertainty=0,
                verdict="inconclusive",
                remark=remark,
            )
            continue
        levels = np.array([r.level_dbm for r in readings])
        places = _places_mm(levels - levels[0] + flank[6], flank, pitch, slope).reshape(-1, 2)
        noise = max(reading.noise_db for reading in readings) / abs(slope)
        trend = np.polyfit(np.arange(len(places)), places.mean(axis=1), 1)[0]
        steady = places - trend * np.arange(len(places))[:, None]
        backlash = float(np.mean(places[:, 1] - places[:, 0]))
        drift = np.ptp(
            [r.level_dbm for rs in evidence.of_references.values() for r in rs if not r.error]
            or [0]
        ) / abs(slope)
        figures = (
            (
                "spread",
                float(np.sqrt(steady.var(axis=0, ddof=1).mean())),
                limit,
                noise,
                "Check the belts and the bearings.",
            ),
            (
                "backlash",
                backlash,
                limit + compensated_mm,
                noise * np.sqrt(2 / len(places)),
                f"Set gantry.backlash_mm = {abs(backlash):.2f}.",
            ),
            (
                "lost steps",
                float(trend * (len(places) - 1)),
                limit,
                np.hypot(noise, drift / 2),
                "Lower gantry.speed_mm_s, or raise the motor current.",
            ),
        )
        for name, value, most, spread, action in figures:
            verdict = decide(abs(value), abs(value), most, 2 * spread)
            yield Finding(
                name=f"{name} in {axis}",
                value=round(value, 3),
                unit="mm",
                limit=round(most, 3),
                uncertainty=round(2 * float(spread), 3),
                verdict=verdict,
                remark="" if verdict == "pass" else action,
            )


def _places_mm(
    levels_dbm: FloatArray, flank_dbm: FloatArray, pitch_mm: float, slope: float
) -> FloatArray:
    """Invert the flank where it is monotonic, and go on along its slope beyond."""
    sign = np.sign(slope)
    rising = np.maximum.accumulate(sign * flank_dbm + 1e-9 * np.arange(len(flank_dbm)))
    inside = np.clip(sign * levels_dbm, rising[0], rising[-1])
    return np.asarray(
        np.interp(inside, rising, _SHIFTS * pitch_mm) + (sign * levels_dbm - inside) / abs(slope)
    )

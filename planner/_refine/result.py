"""From refined levels and their solved beams to a design."""

from importlib import metadata

from mis import Design
from mis._design import format_for
from planner._arrays import FloatArray, IntArray, to_db
from planner._levels import layer_fields
from planner._objective import Objective, rate_of
from planner._problem import Problem


def rebuilt(design: Design, problem: Problem, levels: IntArray, positions: IntArray) -> Design:
    """The design with other holes and positions. Its predictions are still the old ones."""
    across = problem.layout.positions[1]
    users = [
        user.model_copy(update={"position": user.position and divmod(int(at), across)})
        for user, at in zip(design.users, positions, strict=True)
    ]
    return Design(**dict(design) | layer_fields(problem, levels) | {"users": users})


def predicted(design: Design, snr: FloatArray, gain_db: FloatArray, stop_reason: str) -> Design:
    """The design with full-wave predictions: each user's mean SNR, linear, and its gain."""
    users = tuple(
        user.model_copy(
            update={
                "snr_db": round(float(to_db(own)), 4),
                "rate_bps_hz": round(float(rate_of(own)), 7),
                "gain_db": round(float(gain), 4),
            }
        )
        for user, own, gain in zip(design.users, snr, gain_db, strict=True)
    )
    changes = {
        "format": format_for(design.scenario),
        "model": "full-wave",
        "version": metadata.version("mis-rig"),
        "stop_reason": stop_reason,
        "score_db": round(float(Objective.of(design.scenario).score_db(snr)), 4),
        "users": users,
    }
    return design.model_copy(update=changes)

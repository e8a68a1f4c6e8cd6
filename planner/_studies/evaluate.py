"""A design held against fading, its baselines, and errors."""

from dataclasses import dataclass, replace

import numpy as np

from mis import Design, InputError, Progress
from mis._progress import share_of, silent
from planner._arrays import FloatArray, from_db, to_db
from planner._objective import rate_of
from planner._planning import plan
from planner._studies.fading import snr_samples
from planner._studies.robustness import ErrorCurve, error_curves
from planner._studies.service import Service
from planner._studies.tolerances import Tolerance, aperture_gain_db, tolerances

_Z_95 = 1.96
_HELPED_DB = 0.1


@dataclass(frozen=True)
class UserEvaluation:
    """Rates are in bit/s/Hz, and `ergodic_interval` is the half-width of the 95 % interval."""

    name: str
    snr_db: float
    jensen_rate: float
    ergodic_rate: float
    ergodic_interval: float
    jensen_gap: float
    static_snr_db: float
    dynamic_snr_db: float
    ideal_mask_snr_db: float | None  # what the paper's model would predict for real layers
    helped: bool  # whether this user gets more than from the best static surface


@dataclass(frozen=True)
class Evaluation:
    """The gains are means in dB over the users, against an ideal full aperture."""

    design_id: str
    model: str
    samples: int
    score_db: float
    static_score_db: float
    dynamic_score_db: float
    ideal_mask_score_db: float | None
    gain_db: float | None
    lossless_gain_db: float | None  # with the cells' reflection and absorption left out
    users: tuple[UserEvaluation, ...]
    errors: tuple[ErrorCurve, ...]
    tolerances: tuple[Tolerance, ...]


def static_snr_db(design: Design, progress: Progress = silent) -> FloatArray:
    """What each user gets from the best static surface: as stored in the design, or planned now."""
    if design.kind == "static":
        return np.array([user.snr_db for user in design.users])
    if all(user.static_snr_db is not None for user in design.users):
        return np.array([user.static_snr_db for user in design.users])
    static = plan(
        design.scenario, solver="static", effort="low", library=design.library, progress=progress
    )
    return static_snr_db(static)


def evaluate(
    design: Design, *, samples: int | None = None, seed: int = 0, progress: Progress = silent
) -> Evaluation:
    """Ergodic rates, baselines, the paper's errors and the builder's tolerances.

    `samples` of the channel are drawn: by default 4000, or fewer on a large surface.
    """
    service = Service(design)
    problem, size = service.problem, service.transmission.size
    count = int(np.clip(5e7 / size, 200, 4000)) if samples is None else samples
    if not 2 <= count <= 1_000_000:
        raise InputError(f"samples is {count}, but must be 2 to 1,000,000.")
    progress(0.0, "fading")
    rates = rate_of(snr_samples(service, count, np.random.default_rng(seed)))
    ergodic, interval = rates.mean(axis=0), _Z_95 * rates.std(axis=0, ddof=1) / np.sqrt(count)
    snr, ceiling = service.mean_snr(design.scenario.users), problem.ceiling_snr()
    static_db = static_snr_db(design, share_of(progress, 0.15, 0.2))
    ideal = (
        service.assembly.as_ideal_masks().mean_snr(service.positions) if design.library else None
    )
    users = tuple(
        UserEvaluation(
            name=user.name,
            snr_db=float(to_db(snr[k])),
            jensen_rate=float(rate_of(snr[k])),
            ergodic_rate=float(ergodic[k]),
            ergodic_interval=float(interval[k]),
            jensen_gap=float(rate_of(snr[k]) - ergodic[k]),
            static_snr_db=float(static_db[k]),
            dynamic_snr_db=float(to_db(ceiling[k])),
            ideal_mask_snr_db=None if ideal is None else float(to_db(ideal[k])),
            helped=bool(to_db(snr[k]) > static_db[k] + _HELPED_DB),
        )
        for k, user in enumerate(design.users)
    )
    rigid = design.kind != "elementwise"
    gain, lossless = (
        float(aperture_gain_db(replace(service.assembly, lossless=flag), service.positions).mean())
        if rigid
        else None
        for flag in (False, True)
    )
    score = problem.objective.score_db
    draws = int(np.clip(3e8 / problem.exact.cost, 4, 150))
    return Evaluation(
        design_id=design.id,
        model=design.model,
        samples=count,
        score_db=float(score(snr)),
        static_score_db=float(score(from_db(static_db))),
        dynamic_score_db=float(score(ceiling)),
        ideal_mask_score_db=None if ideal is None else float(score(ideal)),
        gain_db=gain,
        lossless_gain_db=lossless,
        users=users,
        errors=tuple(error_curves(service, draws, seed, share_of(progress, 0.2, 0.6))),
        tolerances=tuple(tolerances(design, share_of(progress, 0.6, 1.0)) if rigid else ()),
    )

"""From a printed design to a better one, with full-wave predictions."""

import math
from dataclasses import dataclass, replace
from importlib import metadata
from typing import get_args

import numpy as np

from mis import Design, InputError, Progress, Scenario
from mis._choices import Effort
from mis._design import format_for
from mis._progress import share_of, silent
from planner._arrays import FloatArray, IntArray, to_db
from planner._fullwave.beams import (
    COARSE,
    RESOLUTION,
    Beams,
    beam_solves,
    check_printed,
)
from planner._fullwave.runner import Computers, Runner
from planner._fullwave.solve import Solve
from planner._levels import layer_fields, levels_of
from planner._objective import rate_of
from planner._physics.assembly import Assembly
from planner._physics.predictions import positions_of
from planner._planning import PlanInterrupted
from planner._problem import Problem
from planner._refine.rounds import Point, Rounds
from planner._refine.spring import Spring
from planner._shape.carrier import Carrier

# A round on the coarsest grid costs a third of one on the next, and finds most of the gain.
_COARSEST = 8
_ROUNDS: dict[Effort, dict[int, int]] = {
    "low": {_COARSEST: 8, COARSE: 2},
    "normal": {_COARSEST: 14, COARSE: 6},
    "high": {_COARSEST: 16, COARSE: 24},
}
_FINE_LEVELS_RAD = 0.5  # with smaller steps than this, rounding can wait for the last rounds
_LEAST_PROMISE = 5e-4  # nepers: a round that promises less is not solved
_BEYOND_DOUBT_DB = 1.2  # over the first design on the coarsest grid: well above that grid's error


def refine(
    design: Design,
    *,
    effort: Effort = "normal",
    carrier: bool = False,
    computers: Computers | None = None,
    progress: Progress = silent,
) -> Design:
    """Improve printed plates on Maxwell's equations, with the hole sizes that the design allows.

    Args:
        design: Sliding or static, with straight or tapered holes.
        effort: How many rounds to make.
        carrier: Whether every round solves the blades and the flange too, so that the holes adapt
            to them. That nearly doubles the time. Otherwise only their loss is allowed for.
        computers: Where the solves run, and where finished ones are kept.
        progress: Told the share of the work done, and the best score so far.

    Returns:
        A design whose predictions are those of `verify`: on its grid, with the carrier. If the
        rounds gained nothing there, it has the holes and positions that `design` has.

    Raises:
        PlanInterrupted: On Ctrl-C, with the best design so far. Its predictions are from the
            search's coarse grid; if no round has gained yet, it is `design` itself.
    """
    check_printed(design, "refine")
    if effort not in get_args(Effort):
        raise InputError('effort must be "low", "normal" or "high".')
    refinement = _Refinement(design, effort, progress)
    try:
        with Runner(computers) as runner:
            return refinement.run(runner, carrier=carrier)
    except KeyboardInterrupt:
        raise PlanInterrupted(refinement.best_so_far()) from None


def check_affordable(scenario: Scenario, computers: Computers, way_out: str) -> None:
    """Refuse, before a scenario is planned, plates that could not be refined afterwards."""
    surface = scenario.surface
    holes = (np.zeros((*shape, scenario.knots)) for shape in (surface.ms1, surface.ms2))
    parts = Assembly(scenario, None, next(holes), next(holes))
    at_top = np.zeros((len(scenario.users), 2))
    carrier = Carrier.over(scenario, at_top[:, 0])
    solves = beam_solves(parts, at_top, None, COARSE, gradients=True)
    with Runner(computers, way_out) as runner:
        runner.check_fits([*solves, *beam_solves(parts, at_top, carrier, RESOLUTION)])


@dataclass
class _Meter:
    """Shares the progress among batches of solves, by their work."""

    progress: Progress
    total: float = math.inf
    done: float = 0.0
    words: str = ""

    def next(self, work: float) -> Progress:
        start, self.done = self.done, min(self.done + work, self.total)
        batch = share_of(self.progress, start / self.total, self.done / self.total)
        return lambda done, note="": batch(done, self.words or note)


class _Refinement:
    def __init__(self, design: Design, effort: Effort, progress: Progress) -> None:
        self._design, self._effort, self._meter = design, effort, _Meter(progress)
        self._problem = Problem(design.scenario, design.library, static=design.kind == "static")
        self._best: tuple[Rounds, Point] | None = None
        self._gained_db, self._rounds_made = 0.0, 0

    def run(self, runner: Runner, *, carrier: bool) -> Design:
        design, problem, meter = self._design, self._problem, self._meter
        counts = dict(_ROUNDS[self._effort])
        if design.model == "full-wave":  # the coarsest grid could only undo what a finer one found
            counts = {COARSE: counts[COARSE] + counts[_COARSEST] // 3}
        stages = [Rounds(problem, runner, grid, carrier) for grid in counts]
        rough = Rounds(problem, runner, _COARSEST, carrier=True)
        phase_rad = problem.palette.phase_rad[levels_of(design)]
        positions = positions_of(design).astype(int) @ [problem.layout.positions[1], 1]

        batches = [rounds.solves(phase_rad, positions, gradients=True) for rounds in stages]
        last_check = _check_solves(design)
        runner.check_fits([*batches[-1], *last_check])
        glance = _work(rough.solves(phase_rad, positions, gradients=False))
        planned = [
            (counts[own.resolution] + 1) * _work(batch)
            for own, batch in zip(stages, batches, strict=True)
        ]
        meter.total = 3 * glance + sum(planned) + _work(last_check)

        def glanced(rounds: Rounds, phase_rad: FloatArray, positions: IntArray) -> Point:
            return rounds.solved(phase_rad, positions, meter.next(glance), gradients=False)

        before, spring = glanced(rough, phase_rad, positions), Spring()
        for rounds, batch, work in zip(stages, batches, planned, strict=True):
            is_last = rounds is stages[-1]
            positions = rounds.best_positions(phase_rad, positions, meter.next(0))
            if is_last and not carrier:  # the carrier takes more from some users than from others
                held, bare = (
                    glanced(replace(rough, carrier=flag), phase_rad, positions).sight
                    for flag in (True, False)
                )
                rounds = replace(rounds, kept=held / bare)
            end = meter.done + work
            point = rounds.solved(phase_rad, positions, meter.next(_work(batch)), gradients=True)
            point, spring = self._stage(
                rounds, point, spring, counts[rounds.resolution], _work(batch), is_last=is_last
            )
            phase_rad, meter.done = point.phase_rad, end

        meter.words, meter.done = "checking on a finer grid", meter.total - _work(last_check)
        refined = self._rebuilt(rough.levels(phase_rad), positions)
        refined = self._checked(refined, runner, "were made")
        if refined.score_db > problem.objective.score_db(before.snr) + _BEYOND_DOUBT_DB:
            return refined
        meter.total += _work(last_check)
        unchanged = self._checked(design, runner, "found nothing better")
        return max(unchanged, refined, key=lambda own: own.score_db)

    def _stage(
        self,
        rounds: Rounds,
        point: Point,
        spring: Spring,
        count: int,
        work: float,
        *,
        is_last: bool,
    ) -> tuple[Point, Spring]:
        """The rounds on one grid. The very last lands on the allowed sizes."""
        score_db = self._problem.objective.score_db
        always = rounds.palette.step_rad / self._problem.layout.knots > _FINE_LEVELS_RAD
        left = count
        while left:
            ending = is_last and left == 1
            proposal = rounds.proposal(point, spring, on_levels=always or ending)
            promised = rounds.value(rounds.promise(point, proposal) + point.scatter)
            must_land = ending and not rounds.is_on_levels(point.phase_rad)
            if promised < rounds.value(point.snr) + _LEAST_PROMISE and not must_land:
                left = int(is_last and not ending)
                continue
            progress = self._meter.next(work)
            trial = rounds.solved(proposal, point.positions, progress, gradients=not ending)
            spring, left = rounds.lesson(spring, point, trial), left - 1
            self._rounds_made += 1
            if must_land or rounds.value(trial.snr) > rounds.value(point.snr):
                self._gained_db += float(score_db(trial.snr) - score_db(point.snr))
                point, self._best = trial, (rounds, trial)
            self._meter.words = f"round {self._rounds_made}, {score_db(point.snr):.2f} dB"
        return point, spring

    def _checked(self, design: Design, runner: Runner, result: str) -> Design:
        """The design with the predictions that `verify` would give."""
        parts, solves = Assembly.from_design(design), _check_solves(design)
        beams = Beams.solved(parts, solves, runner, self._meter.next(_work(solves)))
        why = f"{self._rounds_made} full-wave rounds of {self._effort} effort {result}"
        return self._predicted(design, beams.snr, beams.gain_db, why)

    def best_so_far(self) -> Design:
        """Rounded to the allowed sizes, and predicted by the corrected model."""
        if self._best is None or self._gained_db <= 0:
            return self._design
        rounds, point = self._best
        levels, channel = rounds.levels(point.phase_rad), self._problem.channel
        sight = rounds.promise(point, rounds.palette.phase_rad[levels])
        return self._predicted(
            self._rebuilt(levels, point.positions),
            sight + point.scatter,
            to_db(sight / channel.sight_amplitude**2 / channel.ideal_power),
            f"interrupted after {self._rounds_made} full-wave rounds; the predictions are rough, "
            f"from {rounds.resolution:g} pixels a wavelength",
        )

    def _rebuilt(self, levels: IntArray, positions: IntArray) -> Design:
        design, across = self._design, self._problem.layout.positions[1]
        users = [
            user.model_copy(update={"position": user.position and divmod(int(at), across)})
            for user, at in zip(design.users, positions, strict=True)
        ]
        return Design(**dict(design) | layer_fields(self._problem, levels) | {"users": users})

    def _predicted(self, design: Design, snr: FloatArray, gain_db: FloatArray, why: str) -> Design:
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
            "stop_reason": why,
            "score_db": round(float(self._problem.objective.score_db(snr)), 4),
            "users": users,
        }
        return design.model_copy(update=changes)


def _check_solves(design: Design) -> list[Solve]:
    parts = Assembly.from_design(design)
    return beam_solves(parts, positions_of(design), Carrier.of(design), RESOLUTION)


def _work(solves: list[Solve]) -> float:
    return sum(solve.work for solve in solves)

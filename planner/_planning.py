"""From a scenario to a design."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mis import CellLibrary, Design, InputError, Progress, Scenario
from mis.shared.choices import Effort
from mis.shared.errors import suggest
from mis.shared.progress import silent
from mis.shared.scenario import Kind, LayerModel, LibraryLayers, ServedUser, format_for
from planner._arguments import checked
from planner._arrays import FloatArray
from planner._cells.response import cell_library, check_library
from planner._levels import layer_fields, printable
from planner._physics.sheets import check_depth, depth_mm, warn_of_unstated_depth
from planner._problem import Problem, Run, Solution
from planner._served import served_users

Solver = Callable[[Problem, Run], Solution]
_MAX_THREADS = 4  # beyond this the interpreter's lock leaves nothing to gain


@dataclass(frozen=True)
class _Entry:
    module: str
    function: str = "solve"
    kind: Kind = "sliding"


# Named by module, so that only the chosen solver's libraries are loaded.
_SOLVERS = {
    "default": _Entry("planner._search.solver"),
    "static": _Entry("planner._search.solver", kind="static"),
    "bcd-sca": _Entry("planner._paper.bcd_sca"),
    "rcg": _Entry("planner._paper.rcg"),
    "elementwise": _Entry("planner._paper.elementwise", kind="elementwise"),
    "pso": _Entry("planner._paper.pso"),
    "quantized-search": _Entry("planner._paper.quantized_search"),
    "quantized-search-2": _Entry("planner._paper.quantized_search", "solve_2_bits"),
    "quantized-search-3": _Entry("planner._paper.quantized_search", "solve_3_bits"),
}
SOLVERS = tuple(_SOLVERS)


class PlanInterrupted(KeyboardInterrupt):
    """Ctrl-C during `plan` or `refine`. `design` is the best found until then."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.design = design


def find_solver(name: str) -> tuple[Solver, Kind]:
    """A solver by name, and the kind of design that it makes."""
    if name not in _SOLVERS:
        raise InputError(f"there is no solver {name!r}. {suggest(name, SOLVERS)}")
    entry = _SOLVERS[name]
    return getattr(import_module(entry.module), entry.function), entry.kind


def available_cores() -> int:
    """How many cores this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@checked
def plan(
    scenario: Scenario,
    *,
    solver: str = "default",
    effort: Effort = "normal",
    seed: int = 0,
    library: CellLibrary | None = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> Design:
    """Design both layers and each user's position.

    The same arguments give the same design, whatever `threads` is. `library` replaces the cells
    that the scenario's `[layers]` would give. Ctrl-C raises `PlanInterrupted`.
    """
    solve, kind = find_solver(solver)
    if solver not in ("default", "static") and (scenario.has_paths or scenario.zones):
        lacking = "a channel made of paths" if scenario.has_paths else "zones"
        raise InputError(
            f"{solver} is one of the paper's solvers, which know nothing of {lacking}. Use the"
            " default or the static solver."
        )
    if library is not None:
        check_library(scenario, library)
    problem = Problem(scenario, library or cell_library(scenario), static=kind == "static")
    check_depth(scenario)
    if library is None and solver in ("default", "static"):  # a study warns once, for all its plans
        warn_of_unstated_depth(scenario)
    latest: list[Solution] = []

    def observe(done: float, best: Solution, score_db: float) -> None:
        latest[:] = [best]
        progress(done, f"best so far {score_db:.2f} dB")

    run = Run(
        np.random.default_rng(seed),
        effort,
        threads or min(available_cores(), _MAX_THREADS),
        observe,
    )
    try:
        with threadpool_limits(1):  # BLAS rounds differently with each number of threads
            return _design(problem, solve(problem, run), kind, solver, effort, seed)
    except KeyboardInterrupt:
        if not latest:
            raise
        raise PlanInterrupted(_design(problem, latest[0], kind, solver, effort, seed)) from None


def _design(
    problem: Problem, solution: Solution, kind: Kind, solver: str, effort: Effort, seed: int
) -> Design:
    layout, palette = problem.layout, problem.palette
    if problem.library is None:
        phase_deg = np.degrees(palette.built(solution.x.astype(float)).phase_rad) % 360
        phase_deg = phase_deg.round(6) % 360
        solution = replace(solution, x=np.radians(phase_deg))
        ms1, ms2 = (layer.tolist() or None for layer in layout.split(phase_deg))
        layers: dict[str, Any] = {"ms1_phase_deg": ms1, "ms2_phase_deg": ms2}
    else:
        levels = printable(problem, palette.nearest(solution.x))
        if layout.knots > 1:
            solution = replace(solution, x=palette.at_levels(levels))
        layers = layer_fields(problem, levels)
    snr = problem.snr(solution)
    static_snr = problem.snr(solution.static) if solution.static else None
    carrier = None if kind == "static" else problem.scenario.carrier_side
    return Design(
        format=format_for(problem.scenario, carrier),
        carrier=carrier,
        kind=kind,
        model=_model(problem),
        solver=solver,
        effort=effort,
        seed=seed,
        version=metadata.version("mis-rig"),
        stop_reason=solution.stop_reason,
        score_db=round(float(problem.objective.score_db(snr)), 6),
        users=_users(problem, solution, snr, static_snr),
        scenario=portable(problem.scenario),
        library=problem.library,
        history=tuple(round(value, 6) for value in solution.history),
        **layers,
    )


def _users(
    problem: Problem, solution: Solution, snr: FloatArray, static_snr: FloatArray | None
) -> tuple[ServedUser, ...]:
    layout, placements = problem.layout, solution.placement
    slides = placements is None and not layout.is_static
    positions = [
        divmod(int(at), layout.positions[1]) if slides else None for at in solution.positions
    ]
    users = served_users(problem.scenario, positions, snr, static_snr)
    if placements is None:
        return users
    cells = (tuple(divmod(int(cell), layout.ms1[1]) for cell in own) for own in placements)
    return tuple(
        u.model_copy(update={"placement": own}) for u, own in zip(users, cells, strict=True)
    )


def _model(problem: Problem) -> LayerModel:
    if problem.library is None:
        return "ideal-masks"
    if problem.palette.is_printed:
        return "split-step"
    return "thick-sheets" if depth_mm(problem.scenario) else "thin-sheets"


def portable(scenario: Scenario) -> Scenario:
    """The scenario without this computer's folders, which would otherwise be in the design's id."""
    if not isinstance(layers := scenario.layers, LibraryLayers):
        return scenario
    names = tuple(Path(file).name for file in layers.library)
    return scenario.model_copy(update={"layers": layers.model_copy(update={"library": names})})

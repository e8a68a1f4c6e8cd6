"""`mis plan`, `evaluate`, `sweep`, `reproduce` and `bench`."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mis import ExitCode, InputError
from mis._choices import Effort
from mis._console import (
    keeping_warnings,
    note,
    progress_bar,
    show,
    show_json,
    show_table,
    termination_as_interrupt,
)
from mis._options import (
    AsJson,
    Cores,
    DesignFile,
    EffortOption,
    MemoryGb,
    OutFolder,
    Scheduler,
    Seed,
)
from mis._output import make_folder
from mis._understood import as_json as accounts_json
from mis._understood import showing_what_is_read
from planner.cells_cli import cells as cells

if TYPE_CHECKING:
    from collections.abc import Sequence

    from mis import Design, Scenario, Understood

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="The site, in TOML.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Processes; all cores by default.")]
_SOLVERS = "default, static, bcd-sca, rcg, elementwise, pso, or quantized-search[-2|-3]"


def plan(
    scenario: ScenarioFile,
    out: Annotated[Path, typer.Option(help="The design file to write.")],
    solver: Annotated[str, typer.Option(metavar="NAME", help=f"{_SOLVERS}.")] = "default",
    effort: EffortOption = "normal",
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Design both layers and each user's position.

    A page beside the design draws the site. Ctrl-C writes the best design so far.

    Example: mis plan scenario.toml --out design.json
    """
    from mis import load_scenario
    from planner._plan_report import write_report

    with keeping_warnings() as warnings, showing_what_is_read(as_json=as_json) as accounts:
        design = plan_to_file(load_scenario(scenario), scenario, out, solver.lower(), effort, seed)
    show_design(design, out, as_json=as_json, accounts=accounts)
    if out.is_file() and out.parent != Path("/dev"):  # a device has nothing beside it
        page = write_report(design, out.with_name(f"{out.stem}-plan.html"), accounts, warnings)
        note(f"The site from above and from the side: {page}")
    if design.model == "split-step":
        note(
            "Printed plates give less than the fast model predicts. Before you print, run: "
            f"mis refine {out} --out {out.with_stem(f'{out.stem}-refined')}"
        )


def show_design(
    design: "Design", out: Path, *, as_json: bool, accounts: "Sequence[Understood]" = ()
) -> None:
    """Print each user's angles, distance, position and prediction."""
    from planner._plan_report import figures, tables

    if as_json:
        show_json(figures(design) | {"understood": accounts_json(accounts)})
        return
    for table in reversed(tables(design).values()):  # so that the users stand next to the score
        show_table(*table)
        show("")
    show(
        f"Score {design.score_db:.2f} dB ({design.scenario.objective}, {design.model}). Design"
        f" {design.id} is in {out}"
    )


def plan_to_file(
    site: "Scenario", scenario: Path, out: Path, solver: str, effort: Effort, seed: int
) -> "Design":
    """Plan the site that `scenario` held, and save. On Ctrl-C, save the best so far and exit."""
    import planner

    if out.is_dir() or out.resolve() == scenario.resolve():
        raise InputError(
            f"{out} is a folder, or the scenario itself. Name a file such as design.json."
        )
    make_folder(out.parent)
    try:
        with termination_as_interrupt(), progress_bar("Planning") as progress:
            design = planner.plan(site, solver=solver, effort=effort, seed=seed, progress=progress)
    except planner.PlanInterrupted as stop:
        stop.design.save(out)
        note(
            f"Interrupted. The best design so far ({stop.design.score_db:.2f} dB) was written to"
            f" {out}"
        )
        raise typer.Exit(ExitCode.INTERRUPTED) from None
    design.save(out)
    return design


def evaluate(
    design: DesignFile,
    out: Annotated[
        Path | None,
        typer.Option(
            help=(
                "The folder for the plots and the page. By default it is beside the design; with"
                " --json there is none."
            )
        ),
    ] = None,
    samples: Annotated[int | None, typer.Option(help="Draws of the channel.")] = None,
    seed: Seed = 0,
    full_wave: Annotated[
        bool,
        typer.Option(
            "--full-wave",
            help="Solve printed plates' tolerances and alternatives on Maxwell's equations.",
        ),
    ] = False,
    effort: Annotated[
        Effort, typer.Option(case_sensitive=False, help="For the alternatives to printed plates.")
    ] = "low",
    workers: Cores = None,
    scheduler: Scheduler = None,
    memory_gb: MemoryGb = None,
    as_json: AsJson = False,
) -> None:
    """Ergodic rates, baselines, tolerances and bandwidth.

    With --full-wave it takes minutes; run it again to resume.

    Example: mis evaluate design.json --out evaluation
    """
    import planner
    from mis import load_design
    from planner._studies.evaluation_report import tables, write_evaluation

    loaded = load_design(design)
    if out or not as_json:
        out = make_folder(out or design.with_name(f"{design.stem}-evaluation"))
    computers = planner.Computers(workers, scheduler, memory_gb, out and out / "solves")
    with termination_as_interrupt(), progress_bar("Evaluating") as progress:
        result = planner.evaluate(
            loaded,
            samples=samples,
            seed=seed,
            progress=progress,
            full_wave=full_wave,
            effort=effort,
            computers=computers,
        )
    if as_json:
        show_json(asdict(result))
    else:
        for title, table in tables(result).items():
            show(f"\n{title}")
            show_table(*table)
    if out:
        note(f"Plots: {write_evaluation(result, loaded.scenario, out)}")


def sweep(
    file: Annotated[Path, typer.Argument(help="A sweep file, or a scenario.")],
    out: OutFolder,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,...",
            help="A scenario key and its values, as in TOML. Repeat it for more keys.",
        ),
    ] = None,
    solver: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help=f"Repeat it for more: dynamic, {_SOLVERS}."),
    ] = None,
    seeds: Annotated[int | None, typer.Option(min=1, help="How many, from 0.")] = None,
    effort: Effort | None = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Scenario keys x solvers x seeds, into one CSV and a plot.

    Run it again to resume.

    Example: mis sweep scenario.toml --vary 'surface.ms2=[8,8],[12,12]' --effort low --out sweep
    """
    from statistics import median

    import planner
    from mis._model import validate
    from planner._studies.sweep_report import sweep_curves

    with showing_what_is_read():
        scenario, spec = planner.load_sweep(file)
    given = {
        "vary": spec.vary | dict(map(_varied, vary or ())),
        "solvers": solver,
        "seeds": seeds,
        "effort": effort,
    }
    spec = validate(
        planner.Sweep, spec.model_dump() | {k: v for k, v in given.items() if v}, "options", "sweep"
    )
    with showing_what_is_read(), termination_as_interrupt(), progress_bar("Sweeping") as progress:
        rows = planner.sweep(
            scenario, spec, out, workers=workers, scheduler=scheduler, progress=progress
        )
    x, curves = sweep_curves(rows, spec)
    show_table(
        ["", x, "median score dB", "worst", "best"],
        (
            [name, str(at), median(v), min(v), max(v)]
            for name, curve in curves.items()
            for at, v in curve.items()
        ),
    )
    note(f"Wrote {out / 'sweep.csv'} and {out / 'sweep.png'}")


def _varied(option: str) -> tuple[str, list[Any]]:
    import tomllib

    key, equals, values = option.partition("=")
    if not equals:
        raise InputError(f"--vary {option!r} has no values. Write it as KEY=A,B,C.")
    try:
        return key, tomllib.loads(f"values = [{values}]")["values"]
    except (ValueError, RecursionError):  # bare words, such as min-rate,throughput
        return key, values.split(",")


def reproduce(
    out: OutFolder,
    figures: Annotated[
        list[int] | None, typer.Argument(help="Figure numbers; all by default.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer points and seeds.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Redraw the paper's Figures 2 to 18 and check its claims.

    Example: mis reproduce 11 --quick --out figures
    """
    import planner

    with termination_as_interrupt(), progress_bar("Reproducing") as progress:
        claims = planner.reproduce(
            out, figures or (), quick=quick, workers=workers, scheduler=scheduler, progress=progress
        )
    show_table(["figure", "the paper", "ours", "holds"], map(astuple, claims))
    note(f"Page: {out / 'index.html'}")


def bench(
    out: OutFolder,
    scenario: Annotated[
        Path | None, typer.Argument(help="By default, the paper's setting.")
    ] = None,
    solver: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A rival; repeat it for more. By default rcg, bcd-sca and pso."
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1)] = 5,
    effort: EffortOption = "normal",
) -> None:
    """Race the default solver against others: score against time.

    Example: mis bench scenario.toml --solver rcg --out bench
    """
    import planner
    from mis import load_scenario
    from planner._studies.figures import PAPER_SCENARIO

    with showing_what_is_read(), progress_bar("Racing") as progress:
        site = load_scenario(scenario) if scenario else PAPER_SCENARIO
        rows = planner.bench(
            site,
            out,
            solvers=solver or ("rcg", "bcd-sca", "pso"),
            seeds=seeds,
            effort=effort,
            progress=progress,
        )
    show_table(
        [
            "solver",
            "median dB",
            "worst",
            "best",
            "time s",
            "passed in ms",
            "time ratio",
            "restarted dB",
            "our lead dB",
        ],
        (
            [
                r.solver,
                r.score_db,
                r.worst_db,
                r.best_db,
                r.time_s,
                r.passed_in_s and 1e3 * r.passed_in_s,
                r.time_ratio,
                r.restarted_db,
                r.lead_db,
            ]
            for r in rows
        ),
    )
    note(f"Wrote {out / 'bench.csv'} and {out / 'bench.png'}")

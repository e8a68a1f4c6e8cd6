"""`mis controller`: the daemon, and the commands that talk to it."""

import contextlib
import time
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mis import HardwareError, InputError, understanding
from mis.shared.accounts import as_json as accounts_json
from mis.shared.accounts import showing_what_is_read
from mis.shared.options import AsJson
from mis.shared.terminal import (
    note,
    one_line,
    show,
    show_json,
    show_table,
    termination_as_interrupt,
)

if TYPE_CHECKING:
    from mis import GantrySettings

controller = typer.Typer(
    no_args_is_help=True,
    help=(
        "Run the daemon that moves MS2, or talk to it.\n\nExample: mis controller run --simulate"
        " --design design.json"
    ),
)

DesignOption = Annotated[Path, typer.Option(help="A design from `mis plan`.")]
RigOption = Annotated[Path | None, typer.Option(help="The rig file.")]
Simulate = Annotated[
    bool, typer.Option("--simulate", help="Use a simulated gantry in place of --rig.")
]
ScheduleOption = Annotated[
    Path | None,
    typer.Option(help="TOML, CSV or a workbook. By default, a cycle through all users."),
]
LeastTravel = Annotated[
    bool, typer.Option("--least-travel", help="Order each cycle for the least travel.")
]
StateDir = Annotated[
    Path | None, typer.Option(help="The folder of the daemon's journal, token and address.")
]
Url = Annotated[str | None, typer.Option(help="The daemon's address. Put its token in MIS_TOKEN.")]


@controller.command()
def run(
    design: DesignOption,
    rig: RigOption = None,
    simulate: Simulate = False,
    schedule: ScheduleOption = None,
    least_travel: LeastTravel = False,
    state_dir: StateDir = None,
    host: Annotated[str, typer.Option(help="0.0.0.0 opens it to the network.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8470,
    webhook: Annotated[
        str | None, typer.Option(envvar="MIS_WEBHOOK", help="POST each latch to this address.")
    ] = None,
) -> None:
    """Follow a schedule until stopped with Ctrl-C, SIGTERM or SIGHUP.

    Example: mis controller run --rig rig.toml --design design.json --schedule schedule.toml
    """
    with contextlib.suppress(KeyboardInterrupt), termination_as_interrupt():
        from controller import Daemon
        from mis import load_design

        gantry = _gantry(rig, simulate=simulate)
        with (
            understanding() as accounts,
            Daemon(
                load_design(design),
                gantry,
                schedule,
                least_travel=least_travel,
                state_dir=state_dir,
                host=host,
                port=port,
                design_file=design,
                rig_file=rig,
                webhook=webhook,
            ) as daemon,
        ):
            note(f"Status page: {daemon.url}  Journal and token: {daemon.state_dir}")
            for account in accounts:
                note(str(account))
            daemon.supervise()


@controller.command()
def check(
    design: DesignOption,
    rig: RigOption = None,
    simulate: Simulate = False,
    schedule: ScheduleOption = None,
    least_travel: LeastTravel = False,
    start: Annotated[
        datetime | None, typer.Option("--from", help="Show the week from this local time.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the timeline. Nothing moves.

    Example: mis controller check --rig rig.toml --design design.json --schedule schedule.toml
    """
    from controller import load_programme, timeline
    from controller._programme import simulated_gantry
    from mis import load_design

    loaded = load_design(design)
    gantry = _gantry(rig, simulate=simulate) or simulated_gantry(loaded).settings("none")
    with showing_what_is_read(as_json=as_json) as accounts:
        programme = load_programme(loaded, gantry, schedule, least_travel=least_travel)
    zone = programme.local(time.time()).tzinfo
    result = timeline(programme, start.replace(tzinfo=zone).timestamp() if start else time.time())
    if as_json:
        show_json(asdict(result) | {"understood": accounts_json(accounts)})
    for cycle in () if as_json else result.cycles:
        show(f"Cycle {cycle.name}")
        show_table(
            ["at s", "user", "position", "X mm", "Y mm", "travel s", "dwell s", "in reach"],
            (
                [
                    t.start_s,
                    t.user,
                    t.position,
                    *t.machine_mm,
                    t.travel_s,
                    t.dwell_s,
                    "NO" if t.problem else "yes",
                ]
                for t in cycle.turns
            ),
        )
        show(
            f"Period {cycle.period_s:.1f} s, of which {cycle.travel_share:.1%} is travel. Total"
            f" throughput {cycle.throughput:.1f} bit/Hz; {cycle.throughput_without_travel:.1f} if"
            " moves took no time.\n"
        )
    if result.changes and not as_json:
        show_table(["from", "cycle"], result.changes)
    programme.require_reach()


def _gantry(rig: Path | None, *, simulate: bool) -> "GantrySettings | None":
    from mis import load_rig

    if (rig is None) != simulate:
        raise InputError("give either --rig FILE or --simulate.")
    return load_rig(rig).gantry if rig else None


@controller.command()
def status(state_dir: StateDir = None, url: Url = None, as_json: AsJson = False) -> None:
    """Show what the daemon is doing.

    Example: mis controller status --json
    """
    from controller import Client

    found = Client(url, state_dir=state_dir).status()
    show_json(found) if as_json else show(_describe(found))


@controller.command()
def serve(
    user: Annotated[str, typer.Argument(help="A user or a zone of the design.")],
    dwell_s: Annotated[float | None, typer.Option(help="For how long.")] = None,
    state_dir: StateDir = None,
    url: Url = None,
) -> None:
    """Serve a user now.

    Example: mis controller serve press --dwell-s 60
    """
    _send("serve", state_dir, url, user=user, dwell_s=dwell_s)


@controller.command()
def jog(
    dx_mm: Annotated[float, typer.Option(help="How far along machine X.")] = 0.0,
    dy_mm: Annotated[float, typer.Option(help="How far along machine Y.")] = 0.0,
    state_dir: StateDir = None,
    url: Url = None,
) -> None:
    """Pause the schedule, and move by a step within the rig's limits.

    Example: mis controller jog --dx-mm -0.5
    """
    _send("jog", state_dir, url, dx_mm=dx_mm, dy_mm=dy_mm)


@controller.command()
def clear(
    home_off_switch: Annotated[
        bool, typer.Option("--home-off-switch", help="Accept a pressed limit switch, and home.")
    ] = False,
    state_dir: StateDir = None,
    url: Url = None,
) -> None:
    """Go on after a stop or a fault, if its cause is gone. Look at the machine first.

    Example: mis controller clear
    """
    _send("clear" + "?home_off_switch=true" * home_off_switch, state_dir, url)


def _add_command(name: str, summary: str) -> None:
    @controller.command(name, help=f"{summary}\n\nExample: mis controller {name}")
    def command(state_dir: StateDir = None, url: Url = None) -> None:
        _send(name, state_dir, url)


_add_command("stop", "Halt now, and stay stopped until `clear`.")
_add_command("pause", "Stay at the present user until `resume`.")
_add_command("resume", "Follow the schedule again.")
_add_command("home", "Home the gantry again.")
_add_command("reload", "Read the schedule again, and a design for the same parts.")
_add_command("origin", "Use the place where the paused gantry rests as position [0, 0].")


@controller.command()
def journal(
    state_dir: StateDir = None,
    out: Annotated[Path | None, typer.Option(help="A CSV file; by default it is printed.")] = None,
) -> None:
    """Export the journal as CSV.

    Example: mis controller journal --out journal.csv
    """
    from controller._journal import journal_csv, read_journal
    from controller._state_folder import StateFolder
    from mis.shared.files import write_file

    text = journal_csv(read_journal(StateFolder.find(state_dir).journal))
    note(f"Wrote {write_file(out, text)}") if out else show(text.removesuffix("\n"))


@controller.command()
def wire(
    state_dir: StateDir = None,
    url: Url = None,
    out: Annotated[Path | None, typer.Option(help="A text file; by default it is printed.")] = None,
) -> None:
    """Export the latest traffic with the gantry, to attach to a report.

    Example: mis controller wire --out wire.log
    """
    from controller import Client
    from controller._state_folder import StateFolder
    from mis.shared.files import write_file

    try:
        lines = Client(url, state_dir=state_dir).wire_log()
    except HardwareError:
        if url or not (lines := list(StateFolder.find(state_dir).saved_wire_log())):
            raise
        note("No daemon answers, so this is the log as of its last fault or exit.")
    text = "".join(f"{one_line(line)}\n" for line in lines)
    note(f"Wrote {write_file(out, text)}") if out else show(text.removesuffix("\n"))


def _send(name: str, state_dir: Path | None, url: str | None, **body: object) -> None:
    from controller import Client

    answer = Client(url, state_dir=state_dir).command(name, **body)
    if not answer["journalled"]:
        note("warning: the journal cannot be written, so this stop may not outlive a restart.")
    show(f"Accepted: {name.partition('?')[0]}. {_describe(answer['status'])}")
    if answer.get("replaced"):
        note(one_line(f"warning: {answer['replaced']} was waiting to be served, and now is not."))
    if answer.get("at_rest") is False:
        raise HardwareError(
            "the gantry has not confirmed that it is at rest. If it moves, use the emergency stop."
        )


def _describe(found: dict[str, Any]) -> str:
    words = [f"State: {found['state']}."]
    if found["serving"] is not None:
        words.append(f"Serving {found['serving']} at {found['position']}.")
    words.append(
        "Machine X{:.3f} Y{:.3f}.".format(*found["machine_mm"])
        if found["machine_mm"]
        else "Position not confirmed."
    )
    if found["next_user"] is not None:
        words.append(f"Next: {found['next_user']} in {found['next_in_s']:.0f} s.")
    if found["latch"]:
        words.append(f"Needs `mis controller clear`: {found['latch']}")
    if found["state"] in ("retrying", "stopping") and found["faults"]:
        words.append(f"Last fault: {found['faults'][-1]['message']}")
    return one_line(" ".join(words))

"""The state machine with the real drivers, on a virtual clock."""

import contextlib
import sqlite3
import tempfile
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import firmware_bridge as bridge
import mis
from controller import read_journal
from controller._controller import CommandRefusedError, Controller
from controller._journal import Journal, JournalError
from controller._programme import Programme
from controller._schedule import Schedule
from tests.support import DATA
from tests.virtual import VirtualRig

DESIGN = mis.load_design(DATA / "format-1" / "design.json")
EVERY_OTHER_HOUR = [
    {"start": f"{hour}:00", "end": f"{hour + 1}:00", "user": "low"} for hour in range(1, 24, 2)
]


class Site(VirtualRig):
    def __init__(self, folder, firmware="grbl", **schedule):
        super().__init__(firmware, speed_mm_s=100, homing_timeout_s=10)
        self.path, self.journal = Path(folder) / "journal.sqlite", None
        self.programme = Programme(DESIGN, self.settings, Schedule(**{"dwell_s": 3} | schedule))
        self.restart()

    def restart(self):
        self.close_journal()
        self.gantry.close()
        self.journal = Journal(self.path, DESIGN.id, clock=self.clock)
        self.controller = Controller(self.gantry, self.programme, self.journal, self.clock)

    def close_journal(self):
        if self.journal:
            self.journal.close()

    def run(self, seconds, each=lambda: None):
        end = self.clock.now + seconds
        while self.clock.now < end:
            self.clock.sleep(min(self.controller.step() + 1e-4, 0.5))
            each()
        return self.controller.status()

    def arrivals(self):
        self.journal.flush()
        return [entry.user for entry in read_journal(self.path) if entry.kind == "arrival"]


@pytest.fixture
def make(tmp_path):
    with contextlib.ExitStack() as stack:

        def make(*arguments, **schedule):
            site = Site(tmp_path, *arguments, **schedule)
            stack.callback(site.close_journal)
            return site

        yield make


def test_with_no_schedule_each_user_gets_its_dwell_in_turn(make):
    site, served = make(), []
    site.run(24, lambda: served.append((site.controller.status().serving, site.clock.now)))
    assert site.arrivals()[:5] == ["east", "west", "low", "high", "east"]
    times = [now for user, now in served if user == "west"]
    assert max(t for t in times if t < times[0] + 5) - times[0] == pytest.approx(3, abs=0.01)


def test_users_who_share_a_position_cost_no_move(make):
    site = make(cycle=["east", "east", "EAST"])
    site.run(30)
    assert len(site.stage.device.targets) == 1


def test_a_jumping_wall_clock_causes_neither_a_burst_nor_a_hang(make):
    site = make(timezone="UTC", rules=EVERY_OTHER_HOUR, dwell_s=10, cycle=["east", "west"])

    def jump():
        site.clock.skew += 3600 * (-1) ** int(site.clock.now) * 7

    site.run(60, jump)
    assert 4 <= len(site.arrivals()) <= 7
    site.clock.skew = 1.8e9 + 3700 - site.clock.now
    assert site.run(10).serving == "low"


def test_a_link_fault_is_retried_ever_more_slowly_then_homed_again(make):
    site = make()
    site.run(5)
    site.stage.inject("vanish")
    status = site.run(120)
    assert (status.state, status.machine_mm, status.serving) == ("retrying", None, None)
    assert 6 <= site.controller.fault_counts["LinkError"] <= 9
    assert sum(entry.kind == "fault" for entry in read_journal(site.path)) == 1
    site.stage.repair()
    before = len(site.arrivals())
    site.run(70)
    assert b"".join(site.sent).count(b"$H") == 2
    assert len(site.arrivals()) > before


@pytest.mark.parametrize("firmware", ["grbl", "grblhal", "oriental-az"])
@pytest.mark.parametrize("cause", ["limit", "emergency-stop", "stop"])
def test_a_latch_holds_across_a_restart_until_it_is_cleared(make, firmware, cause):
    site = make(firmware)
    site.clock.after(
        1.5, site.controller.stop if cause == "stop" else partial(site.stage.inject, cause)
    )
    assert site.run(15).latch
    site.stage.repair()
    site.restart()
    rest = site.stage.true_position_mm
    for command in (
        site.controller.resume,
        site.controller.home,
        partial(site.controller.serve, "low"),
    ):
        with pytest.raises(CommandRefusedError):
            command()
    assert site.run(100).state == ("stopped" if cause == "stop" else "latched")
    assert site.stage.true_position_mm == rest
    site.controller.clear()
    site.run(15)
    assert site.arrivals()


def test_pause_holds_a_served_user_and_outlives_a_restart(make):
    site = make()
    site.controller.pause()
    site.controller.serve("HIGH")
    assert site.run(60).serving == "high"
    site.restart()
    assert (site.run(60).state, site.arrivals()) == ("paused", ["high"])
    site.controller.resume()
    site.run(10)
    assert site.arrivals()[1] == "east"


def test_a_full_disk_refuses_other_commands_but_not_a_stop(make):
    site = make()
    database = site.journal._database
    database.execute(
        f"PRAGMA max_page_count = {database.execute('PRAGMA page_count').fetchone()[0]}"
    )
    with pytest.raises(JournalError, match="full"):
        [site.controller.resume() for _ in range(999)]
    site.clock.after(1.5, site.controller.stop)
    assert (site.run(30).state, site.arrivals()) == ("stopped", [])
    database.execute("PRAGMA max_page_count = 9999")
    site.restart()
    assert site.controller.status().state == "stopped"


def test_the_journal_is_bounded_and_syncs_only_what_was_commanded(tmp_path):
    with contextlib.closing(Journal(tmp_path / "j", "id", max_entries=50)) as journal:
        assert journal._database.execute("PRAGMA synchronous").fetchone() == (2,)
        journal.note("arrival", "early")
        assert not read_journal(tmp_path / "j")
        for number in range(200):
            journal.record("command", str(number))
        assert [entry.detail for entry in read_journal(tmp_path / "j")] == [
            str(n) for n in range(150, 200)
        ]


def test_a_journal_from_a_newer_release_is_refused(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "j")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(mis.InputError, match="format 2, from a newer"):
        Journal(tmp_path / "j", "id")


class BothRules(RuleBasedStateMachine):
    """Commands, faults and clock jumps, at any moment, also in the middle of a move."""

    site = None
    moment = st.floats(0, 3)

    @initialize(firmware=st.sampled_from(bridge.FIRMWARES))
    def start(self, firmware):
        self.folder = tempfile.TemporaryDirectory()
        self.site = site = Site(
            self.folder.name, firmware, dwell_s=0.3, timezone="UTC", rules=EVERY_OTHER_HOUR
        )
        self.allowed = [own.machine_mm for cycle in site.programme.cycles for own in cycle]
        site.run(3.5, self.check)

    def teardown(self):
        if self.site:
            self.site.close_journal()
            self.folder.cleanup()

    @rule(
        name=st.sampled_from(["stop", "clear", "clear", "pause", "resume", "home", "serve"]),
        delay=moment,
    )
    def command(self, name, delay):
        def give():
            with contextlib.suppress(CommandRefusedError):
                getattr(self.site.controller, name)(*["west"] * (name == "serve"))

        self.site.clock.after(delay, give)

    @rule(
        fault=st.sampled_from(bridge.GANTRY_FAULTS), count=st.sampled_from([1, 2, 30]), delay=moment
    )
    def fault(self, fault, count, delay):
        if fault != "stall" or self.site.settings.driver != "grbl":  # open loop: it cannot be seen
            self.site.clock.after(delay, partial(self.site.stage.inject, fault, count))

    @rule(seconds=st.floats(-1e6, 1e6))
    def jump(self, seconds):
        self.site.clock.skew += seconds

    @rule()
    def repair(self):
        self.site.stage.repair()
        with contextlib.suppress(CommandRefusedError):
            self.site.controller.clear()

    @rule()
    def restart(self):
        self.site.restart()

    @invariant()
    def run(self):
        if self.site:
            self.site.run(2, self.check)

    def check(self):
        status, stage = self.site.controller.status(), self.site.stage
        if status.machine_mm is not None:
            assert status.machine_mm == pytest.approx(stage.true_position_mm, abs=0.02)
        # A move made with the position unknown would really have ended somewhere else.
        for target in stage.device.targets:
            ours = [
                any(abs(value - place[axis]) < 0.02 for place in self.allowed)
                for axis, value in enumerate(target)
            ]
            assert all(ours) if self.site.settings.driver == "grbl" else any(ours), target
        stage.device.targets.clear()


TestBothRules = BothRules.TestCase
TestBothRules.settings = settings(max_examples=50, stateful_step_count=15)

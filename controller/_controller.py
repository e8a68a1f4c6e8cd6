"""The state machine. One thread calls `step`; any thread may give commands."""

import logging
import threading
from collections import Counter, deque
from collections.abc import Mapping

from controller._agenda import Agenda
from controller._journal import Journal
from controller._programme import Programme, Visit
from controller._status import Fault, State, Status
from firmware_bridge import Gantry, GantryError, MoveStoppedError, SafetyStopError, SetupError
from mis import InputError, MisError
from mis._clock import SYSTEM_CLOCK, Clock
from mis._rig import Point

_log = logging.getLogger(__name__)

STOPPED_ON_REQUEST = "stopped on request."
WATCH_S = 1.0  # how often a gantry at rest is asked whether it is still there
_WATCH_CLEARANCE_S = 0.25  # no such question this close to a move, which it would delay
_FIRST_BACK_OFF_S, _LONGEST_BACK_OFF_S = 0.5, 60.0


class CommandRefusedError(MisError):
    """The command makes no sense in the present state."""


class Controller:
    """Follows a programme. A command is on disk before it takes effect, except for a stop."""

    def __init__(
        self, gantry: Gantry, programme: Programme, journal: Journal, clock: Clock = SYSTEM_CLOCK
    ) -> None:
        programme.require_reach()
        self.wake = threading.Event()  # set when `step` has something new to do
        self.arrivals: Counter[str] = Counter()
        self.fault_counts: Counter[str] = Counter()
        self._gantry, self._journal, self._clock = gantry, journal, clock
        self._design_id = programme.design.id
        self._agenda = Agenda(programme, clock)
        self._lock = threading.RLock()  # never held across the disk or the wire
        self._commands = threading.Lock()  # keeps the journal in the order of effect
        self._cancel = threading.Event()
        self._latch = journal.state.get("latch") or None
        self._paused = bool(journal.state.get("paused"))
        self._activity: State | None = None
        self._machine_mm: Point | None = None
        self._at: Visit | None = None
        self._heading: Visit | None = None
        self._faults: deque[Fault] = deque(maxlen=10)
        self._connected = self._wants_home = self._inspected = False
        self._back_off_s, self._retry_at, self._watched_at = _FIRST_BACK_OFF_S, 0.0, 0.0

    @property
    def programme(self) -> Programme:
        """What is being followed."""
        return self._agenda.programme

    def status(self) -> Status:
        """The present state. It asks nothing of the gantry."""
        with self._lock:
            running = not (self._latch or self._paused)
            visit, in_s = self._agenda.upcoming() if running else (None, None)
            return Status(
                state=self._state(),
                design_id=self._design_id,
                paused=self._paused,
                latch=self._latch,
                machine_mm=self._machine_mm,
                position=self._at.position if self._at else None,
                serving=self._at.user if self._at else None,
                target=self._heading.position if self._heading else None,
                next_user=visit.user if visit else None,
                next_in_s=in_s,
                faults=tuple(self._faults),
            )

    def _state(self) -> State:
        if self._activity:
            return self._activity
        if self._latch:
            return State.STOPPED if self._latch == STOPPED_ON_REQUEST else State.LATCHED
        if not self._connected:
            return State.RETRYING if self._retry_at else State.CONNECTING
        return State.PAUSED if self._paused else State.SERVING if self._at else State.MOVING

    def halt(self) -> None:
        """Make any motion end now. Never waits. `stop` also makes it last."""
        self._cancel.set()

    def stop(self) -> bool:
        """Halt, and stay stopped until `clear`. Says whether the journal has it."""
        self.halt()
        with self._commands:
            with self._lock:
                self._cancel.set()
                latch = self._latch = self._latch or STOPPED_ON_REQUEST
                self._agenda.requested, self._wants_home = None, False
            self.wake.set()
            return self._journal.insist("command", "stop", {"latch": latch})

    def clear(self) -> None:
        """A person has looked at the machine: go on, homing first if the position was lost."""
        with self._commands:
            if self._latch is None or self._activity in (State.MOVING, State.HOMING):
                raise CommandRefusedError(
                    "there is nothing to clear, or the gantry is still stopping."
                )
            self._journal.record("command", "clear", state={"latch": ""})
            with self._lock:
                self._inspected = self._latch != STOPPED_ON_REQUEST
                self._latch, self._retry_at = None, 0.0
                self._cancel.clear()
        self.wake.set()

    def pause(self) -> None:
        """Finish the move under way, then leave the schedule until `resume`."""
        self._set_paused("pause", paused=True)

    def resume(self) -> None:
        """Follow the schedule again."""
        self._set_paused("resume", paused=False)

    def serve(self, user: str, dwell_s: float | None = None) -> None:
        """Serve a user next. Afterwards the schedule goes on, unless it is paused."""
        visit = self.programme.visit(user, dwell_s)
        if error := self.programme.reach_error(visit):
            raise InputError(error)
        with self._commands:
            self._admit("serve", user=visit.user)
            with self._lock:
                self._agenda.requested = visit
        self.wake.set()

    def home(self) -> None:
        """Home again."""
        with self._commands:
            self._admit("home")
            self._wants_home = True
        self.wake.set()

    def follow(self, programme: Programme) -> None:
        """Take another programme, from its start."""
        programme.require_reach()
        with self._commands:
            self._journal.record("command", "reload")
            with self._lock:
                requested, self._agenda = self._agenda.requested, Agenda(programme, self._clock)
                self._agenda.requested = requested
        self.wake.set()

    def _set_paused(self, command: str, *, paused: bool) -> None:
        with self._commands:
            self._admit(command, state={"paused": "yes" * paused}, moves=not paused)
            self._paused = paused
        self.wake.set()

    def _admit(
        self,
        command: str,
        *,
        user: str | None = None,
        state: Mapping[str, str] | None = None,
        moves: bool = True,
    ) -> None:
        if moves and self._latch:
            raise CommandRefusedError(
                f"the controller is latched: {self._latch} Look at the machine, then clear it."
            )
        self._journal.record("command", command, user, state)

    def step(self) -> float:
        """Do the next thing, which may be a whole move. Gives how long there is nothing to do."""
        self._journal.flush(if_due=True)
        try:
            return self._advance()
        except MoveStoppedError:
            self._settle(self._gantry.stop())
            self._connected = self._machine_mm is not None
        except GantryError as error:
            self._fail(error)
        return 0.0

    def _advance(self) -> float:
        now = self._clock.monotonic()
        with self._lock:
            held = bool(self._latch) or self._cancel.is_set()
            visit = None if held else self._agenda.pending(paused=self._paused)
            idle_s = WATCH_S if held or self._paused else self._agenda.wait_s()
        if not self._connected:
            if held or now < self._retry_at:
                return WATCH_S if held else min(WATCH_S, self._retry_at - now)
            self._connect()
        elif not held and (self._wants_home or (visit and self._machine_mm is None)):
            self._begin(State.HOMING)
            self._settle(self._gantry.home(self._cancel))
            self._wants_home = self._inspected = False
        elif visit:
            self._go(visit)
        elif now >= self._watched_at + WATCH_S and idle_s > _WATCH_CLEARANCE_S:
            self._gantry.status()
            self._watched_at = now
        else:
            return max(0.0, min(idle_s, WATCH_S))
        return 0.0

    def _connect(self) -> None:
        self._begin(State.CONNECTING)
        found = self._gantry.connect(self._cancel)
        if found.hazard and not self._inspected:
            raise SafetyStopError(found.hazard)
        for warning in found.warnings if not self._retry_at else ():
            _log.warning("%s", warning)
        with self._lock:  # whatever the drive believes, it is homed before it is trusted
            self._connected, self._activity = True, None

    def _go(self, visit: Visit) -> None:
        # Users who share a position cost no move; the gantry only confirms that it is there.
        if visit.machine_mm != self._machine_mm:
            self._begin(State.MOVING, visit)
        changed = self._at is None or self._at.user != visit.user
        position = self._gantry.move(*visit.machine_mm, self._cancel)
        with self._lock:
            self._settle(position, visit)
            self._agenda.arrived(visit)
            self.arrivals[visit.user] += changed
        self._back_off_s, self._retry_at, self._watched_at = (
            _FIRST_BACK_OFF_S,
            0.0,
            self._clock.monotonic(),
        )
        if changed:
            self._journal.note("arrival", f"position {list(visit.position)}", visit.user, position)

    def _begin(self, activity: State, heading: Visit | None = None) -> None:
        with self._lock:
            self._settle(None)
            self._activity, self._heading = activity, heading

    def _settle(self, machine_mm: Point | None, at: Visit | None = None) -> None:
        with self._lock:
            self._activity, self._heading, self._machine_mm, self._at = None, None, machine_mm, at
            if at is None:
                self._agenda.interrupted()

    def _fail(self, error: GantryError) -> None:
        message, needs_person = str(error), isinstance(error, SafetyStopError | SetupError)
        with self._lock:
            self._settle(None)
            self._connected = False
            self._inspected &= not needs_person
            repeated = bool(self._retry_at) and self._faults[-1].message == message
            self._faults.append(Fault(self._clock.time(), message))
            self.fault_counts[type(error).__name__] += 1
            self._retry_at = self._clock.monotonic() + self._back_off_s
            self._back_off_s = min(2 * self._back_off_s, _LONGEST_BACK_OFF_S)
            if needs_person:
                self._cancel.set()
                self._latch, self._agenda.requested, self._wants_home = message, None, False
        self._gantry.close()
        if needs_person:
            with self._commands:
                self._latch = message  # in case a `clear` of an earlier stop came between
                self._journal.insist("fault", message, {"latch": message})
        elif not repeated:  # a cable that is out for a week must not wear the card
            self._journal.insist("fault", message)
        if needs_person or not repeated:
            _log.warning("%s", message)

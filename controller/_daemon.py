"""The daemon: the state machine in one thread, the HTTP server in another."""

import contextlib
import hashlib
import os
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import uvicorn
from filelock import FileLock, Timeout

from controller import _systemd
from controller._api import Hooks, make_app
from controller._controller import Controller
from controller._guard import LOOPBACK
from controller._journal import Journal
from controller._programme import load_programme, simulated_gantry
from controller._state_folder import StateFolder
from firmware_bridge import Gantry, travel_s
from mis import Design, GantrySettings, HardwareError, InputError
from mis._output import make_folder, write_file
from mis._text import StrPath

DEFAULT_PORT = 8470


class Daemon:
    """Runs for the length of a `with` block. Without `gantry` it drives a simulated one."""

    def __init__(
        self,
        design: Design,
        gantry: GantrySettings | None,
        schedule: StrPath | None = None,
        *,
        least_travel: bool = False,
        state_dir: StrPath | None = None,
        host: str = "127.0.0.1",
        port: int = DEFAULT_PORT,
    ) -> None:
        self._design, self._gantry, self._schedule, self._least_travel = (
            design,
            gantry,
            schedule,
            least_travel,
        )
        self._folder = (
            StateFolder(Path(state_dir))
            if state_dir
            else StateFolder.default(simulated=gantry is None)
        )
        self._host, self._port = host, port
        self._closing = threading.Event()
        self._stepped_at = time.monotonic()
        self._refusal: InputError | None = None
        self.state_dir = self._folder.path

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stage = simulated_gantry(self._design)
            settings = self._gantry or stage.settings(stack.enter_context(stage.serve()))
            programme = load_programme(
                self._design, settings, self._schedule, least_travel=self._least_travel
            )
            programme.require_reach()
            stack.enter_context(
                _exclusive(
                    _rig_lock(settings),
                    f"another daemon already drives the rig on {settings.port}. Stop it first.",
                )
            )
            make_folder(self.state_dir)
            stack.enter_context(
                _exclusive(
                    self._folder.lock,
                    f"another daemon already uses {self.state_dir}. Stop it, or give another"
                    " --state-dir.",
                )
            )
            self.token = self._folder.token(create=True)
            listener = stack.enter_context(self._listen())
            journal = stack.enter_context(
                contextlib.closing(Journal(self._folder.journal, self._design.id))
            )
            journal.insist("daemon", "started")
            stack.callback(journal.note, "daemon", "ended")
            gantry = stack.enter_context(contextlib.closing(Gantry(settings)))
            self.controller = Controller(gantry, programme, journal)
            self._start(stack, listener)
            self._close = stack.pop_all().close
        _systemd.notify("READY=1")
        return self

    def __exit__(self, *exception: object) -> None:
        _systemd.notify("STOPPING=1")
        self.controller.halt()
        self._close()

    def supervise(self) -> None:
        """Feed systemd's watchdog for as long as the state machine turns. Ends only by raising."""
        while self.is_alive():
            _systemd.notify("WATCHDOG=1")
            time.sleep(1)
        raise self._refusal or HardwareError(
            "the controller has hung or crashed. The gantry was told to stop; start the daemon"
            " again."
        )

    def is_alive(self) -> bool:
        """Whether both threads run, and the last step is no older than the longest possible one."""
        rig = self.controller.programme.gantry
        corners = zip(rig.x_limits_mm, rig.y_limits_mm, strict=True)
        longest_s = max(2 * rig.homing_timeout_s, 20 * travel_s(rig, *corners)) + 30 * rig.timeout_s
        return (
            all(t.is_alive() for t in self._threads)
            and time.monotonic() < self._stepped_at + longest_s
        )

    def reload(self) -> None:
        """Read the schedule's file again. If it is bad, the running schedule stays."""
        rig = self.controller.programme.gantry
        self.controller.follow(
            load_programme(self._design, rig, self._schedule, least_travel=self._least_travel)
        )

    def _listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        try:
            listener = socket.create_server((self._host, self._port), family=family)
        except (OSError, OverflowError) as error:
            raise InputError(
                f"cannot listen on {self._host}:{self._port} ({error}). Give another --port or"
                " --host."
            ) from None
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self._host, self._host)
        self.url = f"http://{f'[{name}]' if ':' in name else name}:{listener.getsockname()[1]}"
        return listener

    def _start(self, stack: contextlib.ExitStack, listener: socket.socket) -> None:
        hooks = Hooks(self.reload, self.is_alive, self._closing.is_set)
        app = make_app(self.controller, hooks, self.token, loopback_only=self._host in LOOPBACK)
        config = uvicorn.Config(
            app,
            log_config=None,
            log_level="error",
            access_log=False,
            ws="none",
            lifespan="off",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        self._threads = [
            threading.Thread(target=self._turn, name="controller", daemon=True),
            threading.Thread(target=server.run, args=([listener],), name="http", daemon=True),
        ]

        def finish() -> None:
            self._folder.address.unlink(missing_ok=True)
            self._closing.set()
            self.controller.halt()
            self.controller.wake.set()
            server.should_exit = True
            for thread in self._threads:
                thread.join(10)

        for thread in self._threads:
            thread.start()
        stack.callback(finish)
        with contextlib.suppress(InputError):  # a full disk is no reason not to run
            write_file(self._folder.address, self.url + "\n")

    def _turn(self) -> None:
        while not self._closing.is_set():
            self.controller.wake.clear()
            try:
                idle_s = self.controller.step()
            except InputError as error:  # such as a port that is no URL: retrying cannot help
                self._refusal = error
                return
            self._stepped_at = time.monotonic()
            if not self._closing.is_set():
                self.controller.wake.wait(idle_s)


def _rig_lock(settings: GantrySettings) -> Path:
    """One lock for each port on this computer, whichever name, folder or user it is reached by."""
    _, is_url, place = settings.port.partition("://")
    port = (
        place.lower().replace("localhost", "127.0.0.1")
        if is_url
        else os.path.realpath(settings.port)
    )
    shared = Path("/run/lock")
    folder = shared if os.access(shared, os.W_OK) else Path(tempfile.gettempdir())
    return folder / f"mis-rig-{hashlib.sha256(port.encode()).hexdigest()[:16]}.lock"


@contextlib.contextmanager
def _exclusive(path: Path, refusal: str) -> Iterator[None]:
    lock = FileLock(path, timeout=0, mode=0o666, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(refusal) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be locked ({error.strerror}). If no daemon runs, remove it."
        ) from None
    try:
        yield
    finally:
        lock.release()

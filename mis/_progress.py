"""How long work tells its caller how far it is."""

import time
from collections.abc import Callable
from typing import Protocol


class Progress(Protocol):
    """Called now and then with the share done, 0 to 1, and a few words."""

    def __call__(self, done: float, note: str = "", /) -> None: ...


def silent(done: float, note: str = "", /) -> None:
    """A `Progress` that shows nothing."""


def share_of(progress: Progress, start: float, end: float) -> Progress:
    """A `Progress` for one stage, which fills the span from `start` to `end` of the whole."""

    def report(done: float, note: str = "", /) -> None:
        progress(start + (end - start) * done, note)

    return report


class Pace:
    """The time left, from the pace so far."""

    _JUMP_S = 1.0  # what is done this soon was done by an earlier run, and says nothing of the pace

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._started_s, self._head_start = clock, clock(), 0.0

    def left(self, done: float) -> str:
        """In words; empty until there is a pace to go by."""
        elapsed_s = self._clock() - self._started_s
        if elapsed_s < self._JUMP_S:
            self._head_start = done
        if not self._head_start < done < 1:
            return ""
        left_s = (elapsed_s - self._JUMP_S) * (1 - done) / (done - self._head_start)
        return f"about {left_s:.0f} s left" if left_s < 100 else f"about {left_s / 60:.0f} min left"

"""How long work tells its caller how far it is."""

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

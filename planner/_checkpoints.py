"""Points in long work at which it shows that it is alive, or stops."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_WAIT_S = 0.2
_watcher: ContextVar[Callable[[], None]] = ContextVar("watcher", default=lambda: None)


def checkpoint() -> None:
    """Call this thread's watcher, which may raise. Long loops pass here several times a second."""
    _watcher.get()()


@contextmanager
def watching(watcher: Callable[[], None]) -> Iterator[None]:
    """Have each checkpoint in this thread call `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def threaded_map(count: int) -> Iterator[Callable[[Callable[[T], T], Iterable[T]], Iterator[T]]]:
    """A `map` on that many threads. On leaving, each thread stops at its next checkpoint."""
    if count == 1:
        yield map
        return
    left = threading.Event()

    def stop_if_left() -> None:
        if left.is_set():
            raise CancelledError

    def mapper(work: Callable[[T], T], items: Iterable[T]) -> Iterator[T]:
        for future in [threads.submit(work, item) for item in items]:
            while wait([future], _WAIT_S).not_done:
                checkpoint()
            yield future.result()

    threads = ThreadPoolExecutor(count, initializer=lambda: _watcher.set(stop_if_left))
    try:
        yield mapper
    finally:
        left.set()
        threads.shutdown(cancel_futures=True)

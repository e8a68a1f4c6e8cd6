"""Stepping a whole grid in time, tile by tile, in one thread or several."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import numpy as np

from planner._arrays import FloatArray
from planner._fdtd.grid import Grid
from planner._fdtd.kernel import State, step_tile
from planner._fdtd.problem import Currents, Medium
from planner._fdtd.state import make_state

_MOST_STEPS = 20  # on a tile at a time
_TILE_BYTES = 4.5e6  # that those steps keep coming back to: a core's share of the last cache
_BYTES_A_PIXEL = 48
_LEAST_PLANES = 24  # for a thread, which must outnumber the steps


def march(state: State, drive: FloatArray, threads: int, check: Callable[[], None]) -> None:
    """Make one time step for each entry of `drive`. The result does not depend on `threads`.

    Args:
        state: The kernel's arrays.
        drive: See `step_tile`.
        threads: The most that may work at once.
        check: Called between tiles. It stops the work by raising.
    """
    threads = max(1, min(threads, state.nx // _LEAST_PLANES))
    for steps in np.array_split(drive, -(-len(drive) // _MOST_STEPS)):
        rows = _TILE_BYTES / (_BYTES_A_PIXEL * state.nz * len(steps))
        # Threads begin one band apart, so they need several bands to keep each other busy.
        bands = max(round(state.ny / rows), 5 * (threads - 1), 1)
        x_cuts, y_cuts = _cuts(state.nx, threads, len(steps)), _cuts(state.ny, bands, len(steps))
        if threads == 1:
            for y0, y1 in y_cuts:
                check()
                step_tile(state, steps, *x_cuts[0], y0, y1)
        else:
            _in_relay(state, steps, x_cuts, y_cuts, check)


@cache
def compile_kernel() -> None:
    """Compile the kernel, or load it from numba's cache, before any thread needs it."""
    point = np.zeros(3)
    grid = Grid.around(
        point, point, node_mm=point, across_mm=1, along_mm=1, wavelength_mm=10, densest_index=1
    )
    air = Medium(grid.window(point, point), np.ones((1, 1, 3, 1), np.complex64))
    state = make_state(grid, air, Currents(np.zeros(0, np.intp), np.zeros(0, complex)))
    march(state, np.zeros((1, 2, 2), np.float32), 1, lambda: None)


def _cuts(count: int, parts: int, steps: int) -> list[tuple[int, int]]:
    """Even runs of rows. The last reaches further, since each step falls one row behind."""
    starts = np.linspace(1 + steps / 2, count + steps / 2, parts + 1)[1:-1].astype(int).tolist()
    return list(pairwise([1, *starts, count + steps]))


def _in_relay(
    state: State,
    steps: FloatArray,
    x_cuts: list[tuple[int, int]],
    y_cuts: list[tuple[int, int]],
    check: Callable[[], None],
) -> None:
    """Each thread takes a run of planes, and starts a band when the thread before has done it."""
    handed_over = [threading.Semaphore(0) for _ in x_cuts]
    abandoned = threading.Event()

    def work(turn: int) -> None:
        try:
            for y0, y1 in y_cuts:
                if turn:
                    handed_over[turn - 1].acquire()
                if abandoned.is_set():
                    return
                check()
                step_tile(state, steps, *x_cuts[turn], y0, y1)
                handed_over[turn].release()
        except BaseException:
            abandoned.set()
            raise
        finally:
            handed_over[turn].release(len(y_cuts))

    with ThreadPoolExecutor(len(x_cuts) - 1) as pool:
        others = [pool.submit(work, turn) for turn in range(1, len(x_cuts))]
        work(0)
        for other in others:
            other.result()

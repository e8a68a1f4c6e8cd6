"""The simulated GRBL's steppers: its planner queue, its counters and its homing cycle."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence

from firmware_bridge._sim.mechanics import TICK_S, Slide, Stroke


class Steppers:
    """Counts the steps that it sends, whether or not the carriage follows."""

    def __init__(self, slides: Sequence[Slide], settings: Mapping[int, float]) -> None:
        self.counter = [0.0, 0.0, 0.0]
        self.planned = [0.0, 0.0, 0.0]
        self.stroke: Stroke | None = None
        self._slides, self._settings = slides, settings
        self._queue: deque[tuple[list[float], float]] = deque()
        self._ends = self.counter, self.counter

    @property
    def has_work(self) -> bool:
        """Whether a move is under way or queued."""
        return self.stroke is not None or bool(self._queue)

    @property
    def speed(self) -> float:
        """In mm/s."""
        return self.stroke.speed if self.stroke else 0.0

    def queue(self, target: list[float], speed_mm_s: float) -> None:
        """Plan a move. A move of no length is dropped."""
        if (target := self._whole_steps(target)) != self.planned:
            self.planned = target
            self._queue.append((target, speed_mm_s))

    def drop(self) -> None:
        """Stop the pulses at once and forget the plan."""
        self._queue.clear()
        self.stroke, self.planned = None, list(self.counter)

    def tick(self, *, braking: bool) -> None:
        """Step for one tick."""
        if self.stroke is None:
            if braking or not self._queue:
                return
            target, speed = self._queue.popleft()
            self._ends = list(self.counter), target
            moving = [axis for axis in range(3) if target[axis] != self.counter[axis]] or [0]
            top = min(speed, *(self._settings[110 + axis] / 60 for axis in moving))
            acceleration = min(self._settings[120 + axis] for axis in moving)
            self.stroke = Stroke(math.dist(*self._ends), top, acceleration)
        self.stroke.braking = braking
        self.stroke.advance(TICK_S)
        share = 1.0 if self.stroke.finished else self.stroke.done / self.stroke.length
        self._step_to([a + (b - a) * share for a, b in zip(*self._ends, strict=True)])
        if self.stroke.finished:
            self.stroke = None

    def homing(self, *, z_first: bool, switches_work: Callable[[], bool]) -> Iterator[bool | None]:
        """Yields `None` for each tick, and at last whether it found the switches."""
        for axes in ([2], [0, 1]) if z_first else ([0, 1],):
            for axis in axes:
                self.counter[axis] = 0.0
            seeking = axes
            while seeking := [a for a in seeking if not (self._at_switch(a) and switches_work())]:
                limit = 1.5 * max(self._settings[130 + axis] for axis in seeking)
                if self.counter[seeking[0]] >= limit:
                    yield False
                stride = self._settings[25] / 60 * TICK_S
                self._step_to(
                    [
                        min(c + stride, limit) if a in seeking else c
                        for a, c in enumerate(self.counter)
                    ]
                )
                yield None
        for axis, slide in enumerate(self._slides):
            self.counter[axis] = -self._settings[27]
            slide.push(self.counter[axis] - slide.motor_mm)
        self.drop()
        yield True

    def _at_switch(self, axis: int) -> bool:
        return axis < len(self._slides) and self._slides[axis].motor_mm >= 0

    def _step_to(self, position: list[float]) -> None:
        position = self._whole_steps(position)
        for slide, old, new in zip(self._slides, self.counter, position, strict=False):
            slide.push(new - old)
        self.counter = position

    def _whole_steps(self, position: list[float]) -> list[float]:
        scales = (self._settings[100 + axis] for axis in range(3))
        return [round(value * scale) / scale for value, scale in zip(position, scales, strict=True)]

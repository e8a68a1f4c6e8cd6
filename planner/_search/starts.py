"""Where climbs begin: opposite chirps, and random phases."""

import numpy as np

from planner._arrays import ComplexArray, FloatArray
from planner._physics.stack import Layout
from planner._search.landscape import Pool


def random_starts(layout: Layout, users: int, count: int, rng: np.random.Generator) -> Pool:
    """Random phases and positions."""
    x = rng.uniform(-np.pi, np.pi, (count, layout.cells))
    return Pool.untried(x, rng.integers(layout.position_count, size=(count, users)))


def beam_starts(layout: Layout, sight: ComplexArray, count: int, rng: np.random.Generator) -> Pool:
    """MS1 as the sum of every user's beam, each with a random phase; MS2 transparent."""
    beams = (sight / (np.abs(sight) + 1e-300)).conj().reshape(len(sight), -1)
    mix = np.exp(2j * np.pi * rng.random((count, len(sight))))
    x = np.zeros((count, layout.cells))
    x[:, : layout.ms1_cells] = np.angle(mix @ beams)
    return Pool.untried(x, rng.integers(layout.position_count, size=(count, len(sight))))


class Chirps:
    """A quadratic phase on MS1 and its negative on MS2.

    With curvature A, a shift s leaves the tilt A s. So each start draws a symmetric A that maps
    the positions onto the users' spread of tilts, and puts each user where its tilt is made.
    """

    def __init__(self, layout: Layout, sight: ComplexArray) -> None:
        self._layout = layout
        self._ms1, self._ms2 = (_centred(shape) for shape in (layout.ms1, layout.ms2))
        steps = (
            np.sum(sight[:, 1:] * sight[:, :-1].conj(), axis=(1, 2)),
            np.sum(sight[:, :, 1:] * sight[:, :, :-1].conj(), axis=(1, 2)),
        )
        # Tilts are angles, so measure each from their mean: an oblique feed must not split them.
        turns = np.stack(steps, axis=1)
        mean = np.angle(turns.sum(axis=0))
        tilts = mean + np.angle(turns * np.exp(-1j * mean))
        rest = sight.reshape(len(sight), -1) * np.exp(-1j * tilts @ self._ms1.T)
        rest *= np.exp(-1j * np.angle(rest[:, [rest.shape[1] // 2]]))
        self._lens = -np.angle(rest.sum(axis=0))  # the curvature of spherical legs
        self._tilts = -tilts  # what the surface must add, in radians a row and a column

    def draw(self, count: int, rng: np.random.Generator) -> Pool:
        """Starts with varied axes, signs and sizes."""
        reach = (np.array(self._layout.positions) - 1) / 2
        shape = self._inverse_curvatures(count, rng)
        raw = self._tilts @ shape  # shifts, before they are centred and scaled
        centre = (raw.max(axis=1, keepdims=True) + raw.min(axis=1, keepdims=True)) / 2
        extent = (np.abs(raw - centre).max(axis=1) + 1e-3) / (reach + 0.3)
        if reach.any():
            extent = extent[:, reach > 0]
        zoom = (rng.uniform(0.7, 1.25, count) / extent.max(axis=1))[:, None, None]
        shifts = zoom * (raw - centre) + rng.uniform(-0.5, 0.5, (count, 1, 2))
        shifts = np.rint(np.clip(shifts + reach, 0, 2 * reach))
        curvature = np.linalg.inv(zoom * shape)
        tilt = (self._tilts - (shifts - reach) @ curvature).mean(axis=1)

        ms1 = _quadratic(curvature, self._ms1) + tilt @ self._ms1.T + self._lens
        ms2 = rng.uniform(-np.pi, np.pi, (count, 1)) - _quadratic(curvature, self._ms2)
        positions = shifts[..., 0] * self._layout.positions[1] + shifts[..., 1]
        return Pool.untried(np.hstack([ms1, ms2]) % (2 * np.pi), positions.astype(int))

    def _inverse_curvatures(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Symmetric 2 x 2 matrices: half along the grid or across it, half turned at random."""
        spread = np.ptp(self._tilts, axis=0) + 0.1
        span = np.array(self._layout.positions) - 0.7
        fitted = np.sqrt(span[0] / spread[0] * spread[1] / span[1])
        aspect = fitted ** rng.uniform(0, 1.2, count) * np.exp(rng.normal(0, 0.2, count))
        first, second = rng.choice([-1, 1], (2, count)) * [aspect, 1 / aspect]
        kind = rng.random(count)
        angle = np.where(
            kind < 0.5, 0, np.where(kind < 0.6, np.pi / 4, rng.uniform(0, np.pi, count))
        )
        angle = angle + rng.normal(0, 0.08, count)
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        return np.asarray(np.einsum("ikb,kb,jkb->bij", turn, np.array([first, second]), turn))


def _centred(shape: tuple[int, int]) -> FloatArray:
    """Each cell's (row, col) from the layer's centre, shape (cells, 2)."""
    return np.asarray(np.indices(shape).reshape(2, -1).T - (np.array(shape) - 1) / 2)


def _quadratic(curvature: FloatArray, points: FloatArray) -> FloatArray:
    products = (points[:, :, None] * points[:, None, :]).reshape(-1, 4)
    return np.asarray(curvature.reshape(-1, 4) @ products.T / 2)

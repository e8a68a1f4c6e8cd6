"""A part as columns on a grid, and its closed triangle mesh."""

from dataclasses import dataclass

import numpy as np

from planner._arrays import FloatArray, IntArray

# The corners of a grid rectangle, anticlockwise seen from above: (row step, column step).
_CORNERS = np.array([(1, 0), (1, 1), (0, 1), (0, 0)])
_NEXT = np.array([1, 2, 3, 0])


@dataclass(frozen=True)
class Solid:
    """Each grid rectangle is a column from z = 0 to its height, with an optional square hole.

    Columns must not meet at a corner alone: that edge would belong to four faces.
    """

    x_mm: FloatArray  # the grid lines, left to right
    y_mm: FloatArray  # top to bottom
    height_mm: FloatArray  # shape (rows, cols); 0 where there is nothing
    hole_mm: FloatArray  # the side of a centred through-hole, or 0

    def part(self, rows: slice, cols: slice) -> "Solid":
        """The piece in those grid rows and columns, where it was."""
        x, y = self.x_mm[cols.start : cols.stop + 1], self.y_mm[rows.start : rows.stop + 1]
        return Solid(x, y, self.height_mm[rows, cols], self.hole_mm[rows, cols])

    def mesh(self) -> tuple[FloatArray, IntArray]:
        """Vertices and outward triangles. All faces share one grid of vertices, so none leaks."""
        levels = np.unique(np.append(self.height_mm, 0))
        tops = np.searchsorted(levels, self.height_mm)
        nodes = np.arange(len(levels) * len(self.y_mm) * len(self.x_mm)).reshape(
            len(levels), len(self.y_mm), -1
        )
        z, y, x = np.meshgrid(levels, self.y_mm, self.x_mm, indexing="ij")
        grid = np.stack([x, y, z], axis=-1).reshape(-1, 3)

        row, col = np.nonzero(tops)
        corner = row[:, None] + _CORNERS[:, 0], col[:, None] + _CORNERS[:, 1]
        below, above = nodes[0][corner], nodes[tops[row, col][:, None], *corner]
        holed = self.hole_mm[row, col] > 0
        rims = _hole_corners(
            grid[np.stack([below[holed], above[holed]])], self.hole_mm[row, col][holed]
        )
        lower, upper = len(grid) + np.arange(rims.size // 3).reshape(2, -1, 4)
        quads = np.concatenate(
            [
                above[~holed],
                below[~holed][:, ::-1],
                _band(above[holed], upper),
                _band(upper, lower),
                _band(lower, below[holed]),
                *_walls(tops, nodes),
            ]
        )
        used, faces = np.unique(quads[:, [0, 1, 2, 0, 2, 3]], return_inverse=True)
        return np.concatenate([grid, rims.reshape(-1, 3)])[used], faces.reshape(-1, 3)


def _hole_corners(outer: FloatArray, side_mm: FloatArray) -> FloatArray:
    centre = outer.mean(axis=2, keepdims=True)
    return np.asarray(centre + np.sign((outer - centre).round(9)) * side_mm[:, None, None] / 2)


def _band(first: IntArray, second: IntArray) -> IntArray:
    """The four quads between two loops of four vertices."""
    return np.stack([first, first[:, _NEXT], second[:, _NEXT], second], axis=-1).reshape(-1, 4)


def _walls(tops: IntArray, nodes: IntArray) -> list[IntArray]:
    """A quad wherever a column is higher than its neighbour, one for each level between them."""
    padded, walls = np.pad(tops, 1), []
    neighbours = padded[2:, 1:-1], padded[1:-1, 2:], padded[:-2, 1:-1], padded[1:-1, :-2]
    for side, neighbour in enumerate(neighbours):
        for level in range(1, len(nodes)):
            cell = np.argwhere((tops >= level) & (neighbour < level))
            start, end = (tuple((cell + _CORNERS[corner]).T) for corner in (side, _NEXT[side]))
            low, high = nodes[level - 1], nodes[level]
            walls.append(np.stack([low[start], low[end], high[end], high[start]], axis=-1))
    return walls

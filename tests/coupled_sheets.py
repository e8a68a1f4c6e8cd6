"""A judge of thick layers: ideal admittance sheets in air, solved with all their reflections.

Each cell of each sheet carries one even current, J = jB times its mean field. The currents are
coupled by the scalar Green's function of free space (a method of moments). Lengths are in
wavelengths inside this file, and admittances in units of free space's.
"""

from functools import cache

import numpy as np

import mis

_POINTS = 24  # across a cell, in the quadrature
_LOSS = 0.02  # a sheet's conductance over its susceptance
_SIZE_AT_NO_SUSCEPTANCE_MM = 10.0  # a cell's "size" is its susceptance plus this


def _admittance(size_mm):
    susceptance = np.asarray(size_mm) - _SIZE_AT_NO_SUSCEPTANCE_MM
    return 1j * susceptance + _LOSS * abs(susceptance)


def cells_of(scenario, sheets, thickness_mm):
    """The cells of that many equal sheets that pass most of a wave, by ABCD matrices."""
    turn = 2 * np.pi * thickness_mm / scenario.wavelength_mm / (sheets - 1)
    air = np.array([[np.cos(turn), 1j * np.sin(turn)], [1j * np.sin(turn), np.cos(turn)]])
    cells = []
    for size_mm in _SIZE_AT_NO_SUSCEPTANCE_MM + np.linspace(-6, 6, 241):
        sheet = np.array([[1, 0], [_admittance(size_mm), 1]])
        chain = sheet @ np.linalg.matrix_power(air @ sheet, sheets - 1)
        s21 = 2 / chain.sum() * np.exp(1j * turn * (sheets - 1))
        if abs(s21) > 0.65:
            phase_deg = np.angle(s21, deg=True) % 360
            cells.append(mis.Cell(size_mm=size_mm, phase_deg=phase_deg, magnitude=abs(s21)))
    return mis.CellLibrary(frequency_ghz=scenario.frequency_ghz, cells=tuple(cells))


@cache
def _coupling(shape, pitch, height):
    """A cell's mean field from a unit current that many rows and columns away."""
    within = (np.arange(-_POINTS, _POINTS) + 0.5) / _POINTS
    overlap = (1 - abs(within)) * pitch / _POINTS
    down, across = (pitch * (np.arange(side)[:, None] + within) for side in shape)
    distance = np.sqrt(down[:, :, None, None] ** 2 + across**2 + height**2)
    green = np.exp(-2j * np.pi * distance) / (4 * np.pi * distance)
    return -2j * np.pi * np.einsum("aibj,i,j->ab", green, overlap, overlap)


def coupled_sums(parts, position, sheets, thickness_mm):
    """The size of each user's `Assembly.line_of_sight`, for a plane wave head on and far users."""
    scenario = parts.scenario
    shape, wavelength = scenario.surface.ms1, scenario.wavelength_mm
    pitch, depths = scenario.pitch_mm / wavelength, np.linspace(0, thickness_mm, sheets)
    layers = [(parts.ms1, (0, 0), 0.0)]
    if parts.ms2 is not None:
        layers.append((parts.ms2, position, thickness_mm + scenario.layers.gap_mm))
    planes = [
        (np.indices(sizes.shape).reshape(2, -1).T + corner, (start + depth) / wavelength, sizes)
        for sizes, corner, start in layers
        for depth in depths
    ]

    def block(to, source):
        rows, cols = np.moveaxis(abs(to[0][:, None] - source[0]), 2, 0)
        return _coupling(shape, pitch, round(abs(to[1] - source[1]), 9))[rows, cols]

    coupling = np.block([[block(to, source) for source in planes] for to in planes])
    admittance = _admittance(np.concatenate([sizes.ravel() for *_, sizes in planes]))
    feed = np.zeros(len(admittance))
    feed[: parts.ms1.size] = -2  # the current that sends a unit wave through MS1's opening
    currents = np.linalg.solve(np.eye(len(feed)) - admittance[:, None] * coupling, feed)

    row, col = np.concatenate([cells for cells, *_ in planes]).T
    z = np.concatenate([np.full(len(cells), height) for cells, height, _ in planes])
    azimuth, elevation = np.radians([(u.azimuth_deg, u.elevation_deg) for u in scenario.users]).T
    right, up = np.cos(elevation) * np.sin(azimuth), np.sin(elevation)
    ahead = np.cos(elevation) * np.cos(azimuth)
    paths = np.outer(right, col * pitch) - np.outer(up, row * pitch) + np.outer(ahead, z)
    pattern = np.sinc(right * pitch) * np.sinc(up * pitch) / (2 * ahead)
    return abs(np.exp(2j * np.pi * paths) @ currents) * pattern

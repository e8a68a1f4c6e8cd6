"""Two printed plates in Meep, which judges our solver. It shares no code with mis-rig.

Run it with the Python that has Meep (Debian's python3-meep): `meep_stack.py CASE.json OUT.json`.
Lengths in the case are in wavelengths. See `tests/stacks.py` for its keys.
"""

import json
import sys
import time
from pathlib import Path

import meep as mp
import numpy as np

STAIRS = 8  # blocks between two knots of a tapered hole


def plate(case, holes, x, y, z):
    """A block centred on (x, y) from z up, and its holes."""
    pitch, thickness, (rows, cols, knots) = case["pitch"], case["thickness"], holes.shape
    loss = 2 * np.pi * case["loss_tangent"]
    plastic = mp.Medium(epsilon=case["permittivity"], D_conductivity=loss)
    size = mp.Vector3(cols * pitch + 2 * case["rim"], rows * pitch + 2 * case["rim"], thickness)
    blocks = [mp.Block(size, center=mp.Vector3(x, y, z + thickness / 2), material=plastic)]
    stairs = max(1, STAIRS * (knots - 1))
    for row, col, stair in np.ndindex(rows, cols, stairs):
        depth = (stair + 0.5) / stairs
        side = np.interp(depth, np.linspace(0, 1, knots), holes[row, col])
        centre = mp.Vector3(
            x + (col - (cols - 1) / 2) * pitch,
            y + ((rows - 1) / 2 - row) * pitch,
            z + depth * thickness,
        )
        size = mp.Vector3(side, side, thickness / stairs)
        blocks.append(mp.Block(size, center=centre, material=mp.air))
    return blocks


def gains_db(case):
    started = time.perf_counter()
    ms1, ms2 = (np.atleast_3d(np.array(case[name])) for name in ("ms1", "ms2"))
    pitch, thickness, absorber = case["pitch"], case["thickness"], case["absorber"]
    down, right = pitch * (np.array(case["position"]) - np.subtract(ms1.shape, ms2.shape)[:2] / 2)
    back = -thickness - case["gap"] / 2
    geometry = plate(case, ms1, 0, 0, back) + plate(case, ms2, right, -down, case["gap"] / 2)
    aperture = mp.Vector3(ms1.shape[1] * pitch, ms1.shape[0] * pitch)
    vertical = case["polarisation"] == "vertical"
    feed = mp.Source(
        mp.GaussianSource(1, fwidth=case["bandwidth"], cutoff=3.5),
        mp.Ey if vertical else mp.Ex,
        center=mp.Vector3(z=back - 0.05),
        size=aperture,
    )
    cell = np.array(case["cell"])
    simulation = mp.Simulation(
        mp.Vector3(*cell),
        case["resolution"],
        geometry,
        [feed],
        boundary_layers=[mp.PML(absorber)],
        Courant=0.57,
    )
    box = cell - 2 * absorber - 3 / case["resolution"]
    faces = [
        mp.Near2FarRegion(
            mp.Vector3(*(side * axis * box / 2)), mp.Vector3(*(box * (1 - axis))), weight=side
        )
        for axis in np.eye(3)
        for side in (-1, 1)
    ]
    monitor = simulation.add_near2far(1, 0, 1, *faces)
    simulation.init_sim()
    ready = time.perf_counter()
    simulation.run(until=case["periods"])
    stepped = time.perf_counter()

    far = 1e4
    # The bare sheet on the normal, in closed form: k J A / (4 pi r), with k = 2 pi. The fields are
    # real, so they have half of the source's spectrum at this frequency.
    bare = abs(feed.src.fourier_transform(1)) * aperture.x * aperture.y / (4 * far)
    gains = []
    for azimuth, elevation in np.radians(case["directions"]):
        toward = np.array([np.sin(azimuth), np.tan(elevation), np.cos(azimuth)]) * np.cos(elevation)
        field = np.array(simulation.get_farfield(monitor, mp.Vector3(*(far * toward)))[:3])
        theta, phi = np.arccos(toward[2]), np.arctan2(toward[1], toward[0])
        along_theta = field @ [
            np.cos(theta) * np.cos(phi),
            np.cos(theta) * np.sin(phi),
            -np.sin(theta),
        ]
        along_phi = field @ [-np.sin(phi), np.cos(phi), 0]
        turn = phi - np.pi / 2 * vertical
        co_polar = along_theta * np.cos(turn) - along_phi * np.sin(turn)
        gains.append(10 * np.log10(abs(co_polar / bare) ** 2 / toward[2]))
    return {
        "version": mp.__version__,
        "gain_db": gains,
        "cell_steps": float(np.prod(np.round(cell * case["resolution"])) * simulation.fields.t),
        "stepping_s": stepped - ready,
        "total_s": time.perf_counter() - started,
    }


if __name__ == "__main__":
    mp.verbosity(0)
    Path(sys.argv[2]).write_text(json.dumps(gains_db(json.loads(Path(sys.argv[1]).read_text()))))

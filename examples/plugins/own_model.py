"""A model of the layers of your own: across the gap, each cell leaks to its four neighbours."""

import numpy as np
from scipy.ndimage import convolve

import mis
import planner

LEAK = np.array([[0, 0.05, 0], [0.05, 0.8, 0.05], [0, 0.05, 0]])


def window(ms2, position):
    return tuple(slice(at, at + side) for at, side in zip(position, ms2.shape, strict=True))


def leaky_gap(scenario, ms1, ms2, position):
    field = convolve(ms1, LEAK, mode="constant")
    field[window(ms2, position)] *= ms2
    return field


def adjoint(scenario, ms1, ms2, position, weight):
    """The derivatives of sum(weight * field) by ms1 and by ms2."""
    under = window(ms2, position)
    by_ms2 = (weight * convolve(ms1, LEAK, mode="constant"))[under]
    weight[under] *= ms2
    return convolve(weight, LEAK, mode="constant"), by_ms2


leaky_gap.adjoint = adjoint  # optional, and many times faster

if __name__ == "__main__":
    small = {"layers": None, "surface.ms1": [6, 6], "surface.ms2": [4, 4]}
    scenario = mis.load_scenario(mis.EXAMPLE_SCENARIO).changed(small)
    design = planner.plan(scenario, model=leaky_gap, effort="low")
    print(f"{design.plugins.model}: {design.score_db:.2f} dB")

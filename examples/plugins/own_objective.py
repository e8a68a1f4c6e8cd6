"""An objective of your own: proportional fairness, the mean of the log of each user's rate."""

import numpy as np

import mis
import planner


def proportional_fairness(snr):
    """`snr` is linear, one for each user. Higher is better."""
    return np.mean(np.log(np.log2(1 + snr)))


def slopes(snr):
    return 1 / (len(snr) * (1 + snr) * np.log1p(snr))


proportional_fairness.gradient = slopes  # optional

if __name__ == "__main__":
    small = {"layers": None, "surface.ms1": [6, 6], "surface.ms2": [4, 4]}
    scenario = mis.load_scenario(mis.EXAMPLE_SCENARIO).changed(small)
    design = planner.plan(scenario, objective=proportional_fairness, effort="low")
    print(f"{design.plugins.objective}: {design.objective_value:.3f}")

    spec = planner.Sweep(vary={"surface.ms2": [[3, 3], [5, 5]]}, effort="low")
    for row in planner.sweep(scenario, spec, "fairness", objective=proportional_fairness):
        print(row["surface.ms2"], f"{row['objective_value']:.3f}")

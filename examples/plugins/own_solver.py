"""A solver of your own: scipy's L-BFGS from random phases, in turn with choosing positions."""

import numpy as np
from scipy.optimize import minimize

import mis
import planner


def alternate(task):
    def loss(phase_rad, positions):
        value, gradient = task.score_and_gradient(phase_rad, positions)
        return -value, -gradient

    phase_rad = task.start[0] if task.start else task.rng.uniform(-np.pi, np.pi, task.size)
    for turn in range(4):
        positions = task.best_positions(phase_rad)
        options = {"maxiter": 40}
        phase_rad = minimize(loss, phase_rad, (positions,), "L-BFGS-B", True, options=options).x
        task.score(phase_rad, positions)  # Ctrl-C keeps the best that was scored
        task.progress((turn + 1) / 4)
    return phase_rad, positions


if __name__ == "__main__":
    small = {"layers": None, "surface.ms1": [6, 6], "surface.ms2": [4, 4]}
    scenario = mis.load_scenario(mis.EXAMPLE_SCENARIO).changed(small)
    design = planner.plan(scenario, solver=alternate)
    print(f"{design.solver}: {design.score_db:.2f} dB")

    for row in planner.bench(scenario, "bench", solvers=[alternate], seeds=2, effort="low"):
        print(f"{row.solver}: {row.score_db:.2f} dB in {row.time_s:.2f} s")

"""What thickness does to `printed-16`: the mean gain over an ideal aperture, without loss."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

import mis
import planner

SCENARIO = Path(__file__).parent.parent / "examples" / "scenarios" / "printed-16.toml"


def gain_db(design: mis.Design, parts: planner.Assembly | None = None) -> float:
    built = replace(parts or planner.Assembly.from_design(design), lossless=True)
    sums = built.line_of_sight([user.position or (0, 0) for user in design.users]).diagonal()
    return float(np.mean(20 * np.log10(abs(sums) / built.ms1.size)))


def trial(seed: int) -> dict[str, float]:
    site = mis.load_scenario(SCENARIO)
    plates = planner.plan(site, seed=seed, threads=1)
    static = planner.plan(site, solver="static", effort="low", seed=seed, threads=1)
    masks = planner.plan(site.changed({"layers": None}), seed=seed, threads=1)
    assert plates.library is not None
    sizes, phases = np.transpose([(cell.size_mm, cell.phase_deg) for cell in plates.library.cells])
    holes = (
        sizes[np.cos(np.radians(np.array(layer)[..., None] - phases)).argmax(-1)]
        for layer in (masks.ms1_phase_deg, masks.ms2_phase_deg)
    )
    return {
        "Ideal masks, as the paper predicts": gain_db(masks),
        "The same design, printed": gain_db(masks, planner.Assembly(site, plates.library, *holes)),
        "One static printed plate": gain_db(static),
        "Two printed plates, designed through the model": gain_db(plates),
    }


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, range(5)))
    for name in trials[0]:
        gains = [own[name] for own in trials]
        print(f"| {name} | {np.median(gains):.1f} dB ({min(gains):.1f} to {max(gains):.1f}) |")

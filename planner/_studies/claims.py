"""The paper's claims, each put to our figure's numbers. A claim has one or more tests."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from planner._arrays import FloatArray

Medians = Mapping[str, FloatArray]  # each curve's median over seeds, along the x axis
Finding = tuple[str, list[bool]]


@dataclass(frozen=True)
class Claim:
    """What the paper says of a figure, what we find, and whether it holds: yes, partly or no."""

    figure: int
    paper: str
    ours: str
    holds: str


def _span(values: FloatArray, digits: int = 0) -> str:
    return f"{np.min(values):z.{digits}f} to {np.max(values):z.{digits}f}"


def _near(ours: FloatArray | float, low: float, high: float) -> bool:
    """Whether our mean is in the paper's range, widened by 15 %: its figures are rounded."""
    return bool(0.85 * low <= np.mean(ours) <= 1.15 * high)


def _rises(values: FloatArray) -> bool:
    return bool((np.diff(values) > 0).all())


def _ranking(m: Medians, claimed: list[str]) -> Finding:
    order = sorted(claimed, key=lambda name: -m[name].mean())
    ours = " > ".join(f"{name} {m[name].mean():.1f}" for name in order)
    return f"means: {ours}", [bool(m[a].mean() > m[b].mean()) for a, b in pairwise(claimed)]


def _beams(m: Medians) -> Finding:
    gain = m["gain"]
    return f"{int((gain > 0).sum())} of {len(gain)} users gain; {_span(gain, 1)} dB", [
        bool((gain > 0).any()),
        bool((gain > 0).all()),
    ]


def _power(m: Medians) -> Finding:
    curves = [m[f"MS1 6x6, MS2 {n}x{n}"] for n in range(1, 6)]
    gains = np.array([(curve - m["MS1 6x6, static"]).mean() for curve in curves])
    ours = f"over static, for MS2 of 1x1 to 5x5: {', '.join(f'{g:+.1f}' for g in gains)} bit/Hz"
    return ours, [all(map(_rises, curves)), _rises(gains), bool(gains[0] > 0.5)]


def _users(m: Medians) -> Finding:
    shapes = ("6x6", "4x9", "9x4")
    sliding = np.array([m[f"MS1 {s}, MS2 4x4"] for s in shapes])
    gain, spread = (
        sliding - [m[f"MS1 {s}, static"] for s in shapes],
        np.ptp(sliding, axis=0) / sliding.mean(axis=0),
    )
    return (
        (
            f"{_span(gain)} bit/Hz over static (mean {gain.mean():.1f}); aspect changes it by up to"
            f" {spread.max():.0%}"
        ),
        [_near(gain, 10, 15), bool(spread.max() < 0.1)],
    )


def _aperture(m: Medians) -> Finding:
    gain = np.array([m[f"MS1 {r} rows, MS2 4x4"] - m[f"MS1 {r} rows, static"] for r in (5, 6)])
    steps = np.diff(m["MS1 6 rows, MS2 4x4"])
    return (
        (
            f"up to {gain.max():.0f} bit/Hz over static; the first step in size adds"
            f" {steps[0]:.1f}, the last {steps[-1]:.1f}"
        ),
        [_near(gain.max(), 20, 20), bool(steps[-1] < steps[0])],
    )


def _antennas(m: Medians) -> Finding:
    gain = np.array([m[f"MS2 4x4, {k} dB"] - m[f"MS2 2x2, {k} dB"] for k in (10, 0)])
    trends = [_rises(m["MS2 4x4, 10 dB"]), bool((m["MS2 4x4, 10 dB"] > m["MS2 4x4, 0 dB"]).all())]
    return f"4x4 is {_span(gain, 1)} bit/Hz over 2x2", [*trends, _near(gain, 5, 10)]


def _trend(*, rises: bool, levels_off: bool = False) -> Callable[[Medians], Finding]:
    def test(m: Medians) -> Finding:
        sliding = np.array([values for name, values in m.items() if "MS2" in name])
        change, steps = 100 * (sliding[:, -1] / sliding[:, 0] - 1), np.diff(sliding)
        ours = f"end to end, the {len(sliding)} sliding surfaces change by {_span(change, 1)} %"
        tests = ((change > 0) == rises).tolist()
        if levels_off:
            ours += f"; the last step adds at most {steps[:, -1].max():.0f} bit/Hz"
            tests += (steps[:, -1] < steps.max(axis=1) / 2).tolist()
        return ours, tests

    return test


def _split(m: Medians) -> Finding:
    best = {name: int(values.argmax()) for name, values in m.items()}
    ours = "; ".join(
        f"{name}: best with {index} of MS1's rows given to MS2, {m[name].max() - m[name][0]:+.0f}"
        " bit/Hz"
        for name, index in best.items()
    )
    return ours, [0 < index < len(m[name]) - 1 for name, index in best.items()]


def _elementwise(m: Medians) -> Finding:
    free, block, static, dynamic = (
        float(m[name][-1]) for name in ("elementwise", "rcg", "static", "dynamic")
    )
    share = 100 * (free - block) / (dynamic - block)
    return (
        (
            f"{free - block:.0f} over block-level, {free - static:.0f} over static, {share:.0f} %"
            " of the way"
        ),
        [_near(free - block, 65, 65), _near(free - static, 140, 140), _near(share, 60, 60)],
    )


def _jensen(m: Medians) -> Finding:
    gaps = np.array(
        [100 * (1 - m[f"{k} dB, ergodic"] / m[f"{k} dB"]).mean() for k in (-5, 0, 5, 10)]
    )
    return f"the gap at -5, 0, 5 and 10 dB: {', '.join(f'{g:.1f}' for g in gaps)} %", [
        bool((gaps > 0).all() and gaps.max() < 15),
        _rises(-gaps),
    ]


def _times(m: Medians) -> Finding:
    bcd, pso = (m[name].sum() / m["rcg"].sum() for name in ("bcd-sca", "pso"))
    return f"{bcd:.1f} and {pso:.0f} times", [
        bool(bcd > 1),
        bool(pso > 1),
        _near(bcd, 6, 6),
        _near(pso, 23, 23),
    ]


def _errors(m: Medians) -> Finding:
    ours = [
        m["user drift, Gaussian"][3],
        m["user drift, bounded"][5],
        m["channel error, Gaussian"][2],
        *m["phase error, Gaussian"][3:5],
    ]
    paper = [(8, 8), (6, 7), (4, 5), (2, 3), (5, 6)]
    return f"{', '.join(f'{loss:.1f}' for loss in ours)} %", [
        _near(loss, *band) for loss, band in zip(ours, paper, strict=True)
    ]


_SEARCHES = ["pso", "quantized-search-3", "quantized-search-2", "static"]
_BOUND = "The bound is slightly over the ergodic value, and closer at a higher Rician factor"
_CLAIMS: dict[int, tuple[str, Callable[[Medians], Finding]]] = {
    2: ("Each of six users gets a stronger beam than from a static surface", _beams),
    3: ("Rises with power and with MS2's size; even 1x1 beats static", _power),
    4: ("10 to 15 bit/Hz over static; MS1's aspect matters little", _users),
    5: ("Up to 20 bit/Hz over static, with diminishing returns", _aperture),
    6: ("Rises with antennas and Rician factor; 4x4 is 5 to 10 bit/Hz over 2x2", _antennas),
    7: (
        "Rises with the Rician factor, then levels off",
        _trend(rises=True, levels_off=True),
    ),
    8: ("Rises with MS1's size", _trend(rises=True)),
    9: ("Falls with the number of users", _trend(rises=False)),
    10: ("A moderate share in MS2 is best", _split),
    11: (
        "Element-wise is 65 bit/Hz over block-level, 140 over static, 60 % of the way to dynamic",
        _elementwise,
    ),
    12: (_BOUND, _jensen),
    13: (_BOUND, _jensen),
    14: (
        "Algorithm 1 > PSO > 3-bit search > 2-bit search > static",
        lambda m: _ranking(m, ["bcd-sca", *_SEARCHES]),
    ),
    15: (
        "Algorithm 2 > PSO > 3-bit search > 2-bit search > static",
        lambda m: _ranking(m, ["rcg", *_SEARCHES]),
    ),
    16: (
        "Algorithm 2 > Algorithm 1 > PSO, by small margins",
        lambda m: _ranking(m, ["rcg", "bcd-sca", "pso"]),
    ),
    17: (
        "Algorithm 2 is about 6 times faster than Algorithm 1, and 23 times faster than PSO",
        _times,
    ),
    18: (
        (
            "Losses of 8 % (2 m drift), 6-7 % (within 4 m), 4-5 % (rho 0.2), 2-3 % and 5-6 % (30"
            " and 45 degrees)"
        ),
        _errors,
    ),
}


def check_claim(figure: int, medians: Medians) -> Claim:
    """The claim about one figure."""
    paper, test = _CLAIMS[figure]
    ours, results = test(medians)
    return Claim(figure, paper, ours, "yes" if all(results) else "partly" if any(results) else "no")

"""From a campaign's kind to the readings that it takes."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hil._campaign.link import Link, Step
from hil._campaign.spec import Campaign
from mis import InputError
from mis._limits import MAX_CAMPAIGN_POINTS
from planner._arrays import power_of, to_db

_ALIGN_REACH = 2  # cells to each side of the user's position
AXES = {"x": np.array([0.0, 1.0]), "y": np.array([-1.0, 0.0])}  # as (row, col)


@dataclass(frozen=True)
class Plan:
    """The points, and the references that are read before, among and after them.

    A reference is the open aperture if `has_aperture`. Otherwise it is the strongest point, freshly
    homed, which shows drift and cancels nothing.
    """

    link: Link
    campaign: Campaign
    points: tuple[Step, ...]
    references: tuple[Step, ...]

    @property
    def has_aperture(self) -> bool:
        """Whether the references cancel the common terms."""
        return any(step.position is None for step in self.references)


def make_plan(
    link: Link, campaign: Campaign, *, simulated: bool, reachable: Callable[[Step], bool]
) -> Plan:
    """Work out the steps. `align` leaves out those that are not `reachable`."""
    design, campaign = link.design, campaign.with_defaults(simulated=simulated)
    chosen = list(dict.fromkeys(design.user(name).name for name in campaign.users))
    beams = [_beam(link, name) for name in chosen or design.positions()]
    strongest = beams[int(np.argmax(abs(link.sums(beams)) / link.ideal_sums(beams)))]
    bases = beams if chosen or campaign.kind == "beams" else [strongest]
    if campaign.kind in ("repeatability", "align") and bases[1:]:
        raise InputError(f"a campaign of kind {campaign.kind} has one receiver. Name one user.")
    points: list[Step] = []
    for base in bases:
        points += _KINDS[campaign.kind](link, campaign, base)
        if len(points) > MAX_CAMPAIGN_POINTS:
            raise InputError(
                f"the campaign has more than {MAX_CAMPAIGN_POINTS:,} points, which is the limit."
            )
    if campaign.kind == "align":
        points = [step for step in points if reachable(step) or step.position == strongest.position]
    aperture = (
        simulated or not link.level_is_known if campaign.reference is None else campaign.reference
    )
    if not (aperture or link.level_is_known or campaign.kind in ("repeatability", "align")):
        raise InputError(
            "a normalised design has no absolute level. Set reference = true in the campaign, or "
            "give both distances and both gains in the rig's [bench]."
        )
    references = [replace(strongest, name="reference")]
    if aperture:
        feed = design.scenario.base_station
        facing = {"azimuth_deg": 0.0 - feed.azimuth_deg, "elevation_deg": 0.0 - feed.elevation_deg}
        frequencies = sorted({step.frequency_ghz for step in points})
        names = (
            ["reference"]
            if len(frequencies) == 1
            else [f"reference {f:.6g} GHz" for f in frequencies]
        )
        receiver = strongest.receiver.model_copy(update=facing)
        references = [
            Step(name, receiver, None, f) for name, f in zip(names, frequencies, strict=True)
        ]
    return Plan(link, campaign, tuple(points), tuple(references))


def file_stem(name: str) -> str:
    """A step's name as a file's."""
    return re.sub(r"[^\w.+]+", "-", name.casefold()).strip("-.") or "unnamed"


def _beam(link: Link, user: str) -> Step:
    return Step(
        user,
        link.receiver(user),
        link.design.positions()[user],
        link.design.scenario.frequency_ghz,
        user,
    )


def _at(base: Step, row: float, col: float) -> Step:
    return replace(base, name=f"{base.user} r{row:g} c{col:g}", position=(row, col))


def _snake(base: Step, rows: range, cols: range) -> list[Step]:
    return [
        _at(base, row, col) for row in rows for col in (cols[::-1] if (row - rows[0]) % 2 else cols)
    ]


def _positions(link: Link, campaign: Campaign, base: Step) -> list[Step]:
    return _snake(base, *map(range, link.design.scenario.surface.positions))


def _align(link: Link, campaign: Campaign, base: Step) -> list[Step]:
    """Whole cells around the beam to find it, and half cells to place it."""
    row, col = (int(value) for value in base.position or ())
    rows, cols = (range(centre - _ALIGN_REACH, centre + _ALIGN_REACH + 1) for centre in (row, col))
    halves = [(r, c) for r in (-1.5, -0.5, 0.5, 1.5) for c in (-1.5, -0.5, 0.5, 1.5)]
    return [*_snake(base, rows, cols), *(_at(base, row + r, col + c) for r, c in halves)]


def _band(link: Link, campaign: Campaign, base: Step) -> list[Step]:
    span = campaign.span_ghz or 0.1 * base.frequency_ghz
    if span >= base.frequency_ghz:
        raise InputError(
            f"span_ghz is {span:g}, but must be under the design's {base.frequency_ghz:g} GHz."
        )
    frequencies = (
        (base.frequency_ghz + span * np.linspace(-0.5, 0.5, campaign.points)).round(9).tolist()
    )
    return [replace(base, name=f"{base.user} {f:.9g} GHz", frequency_ghz=f) for f in frequencies]


def _repeatability(link: Link, campaign: Campaign, base: Step) -> Iterator[Step]:
    """On the beam's flank the level follows the position, so that is where MS2 returns to."""
    positions, centre = link.design.scenario.surface.positions, np.array(base.position)
    for axis, along in AXES.items():
        if positions[int(abs(along[1]))] == 1 and max(positions) > 1:
            continue
        flanks = [centre + shift * along for shift in (-1.5, -0.5, 0.5, 1.5)]
        ends = [
            [_at(base, *(flank + side * 0.25 * along).tolist()) for side in (-1, 1)]
            for flank in flanks
        ]
        levels = to_db(power_of(link.sums([end for pair in ends for end in pair]))).reshape(-1, 2)
        # The steepest flank that is still strong.
        merit = abs(levels[:, 1] - levels[:, 0]) * (levels.min(axis=1) > levels.max() - 8)
        flank = flanks[int(merit.argmax())]
        for repeat in range(1, campaign.repeats + 1):
            for side, sign in (("minus", -1), ("plus", 1)):
                (row, col), (via_row, via_col) = flank.tolist(), (flank + sign * along).tolist()
                yield replace(
                    base,
                    name=f"{axis} from {side} {repeat}",
                    position=(row, col),
                    via=(via_row, via_col),
                )


_KINDS: dict[str, Callable[[Link, Campaign, Step], Iterable[Step]]] = {
    "beams": lambda link, campaign, base: [base],
    "positions": _positions,
    "align": _align,
    "band": _band,
    "repeatability": _repeatability,
}

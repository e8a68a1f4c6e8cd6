"""Which of a file's traces is taken."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hil._traces.request import Request
from hil._traces.trace import Trace
from mis import InputError
from mis.shared.errors import excerpt
from mis.shared.tables import Heading
from planner.shared.arrays import FloatArray

_SAME_DB = 0.01
_MOST_COMPARED = 8  # each is a pass over the file
_BESIDE_THE_POINT = {"limit", "margin", "uncertainty", "std", "stdev", "sigma", "noise", "floor"}
_BESIDE_THE_POINT |= {"error", "delta", "tolerance", "correction", "threshold", "ripple", "blank"}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A trace that a file holds. Its numbers are read only when they are needed."""

    meaning: Heading
    label: str  # the file's own name for it, if it has one: "Trace 2", "Port1"
    place: str
    read: Callable[[], Trace]
    block: str  # the same for the columns of one block, whose account names each other
    is_numbered: bool = False  # one of an analyzer's traces 1, 2, 3 or A, B, C

    @cached_property
    def trace(self) -> Trace:
        """Its frequencies and levels."""
        return self.read()

    @property
    def name(self) -> str:
        """Its S-parameter, or else its label."""
        return str(self.meaning.ports or self.label)

    @property
    def names(self) -> set[str]:
        """What the user may call it."""
        own = re.findall(r"(?i)(?:trace|trc|tr|mem) ?\d+", self.label[:200])
        return {_plain(name) for name in (self.name, self.label, self.meaning.name, *own)} - {""}

    def __str__(self) -> str:
        return f"{self.name} ({self.place})" if self.name not in self.place else self.place


def numbers_of(candidates: Sequence[Candidate]) -> dict[Candidate, str]:
    """Each trace's number: the file's own if all have a different one, else its place from 1."""
    own = [re.search(r"(?i)(?:trace|trc|tr) ?(\d{1,4})", c.label[:200]) for c in candidates]
    numbers = [str(int(match[1])) for match in own if match]
    if len(set(numbers)) != len(candidates):
        numbers = [str(place) for place in range(1, len(candidates) + 1)]
    return dict(zip(candidates, numbers, strict=True))


def choose(candidates: Sequence[Candidate], request: Request, source: str) -> Candidate:
    """The trace that the user names, or else the only one that fits."""
    if request.trace is None:
        fitting = _likeliest(candidates, request)
        cause = "holds no S21 or other transmission, only a reflection"
    else:
        name, numbers = _plain(request.trace), numbers_of(candidates)
        fitting = [c for c in candidates if name == numbers[c]]
        fitting = fitting or [c for c in candidates if c.names & {name, f"trace{name}"}]
        fitting = fitting or [c for c in candidates if name == f"trace{numbers[c]}"]
        cause = f"has no trace {excerpt(request.trace)}"
    if not fitting:
        way = "Export the transmission" if request.trace is None else "Name one of them"
        raise InputError(f"{source}: {cause}. It has {_offer(candidates, candidates)}. {way}.")
    if len(fitting) == 1:
        return fitting[0]
    first = next((c for c in fitting[:_MOST_COMPARED] if not c.trace.is_blank), fitting[0])
    if first.trace.is_spectrum and all(c.is_numbered for c in fitting):
        return first
    if len(fitting) <= _MOST_COMPARED:
        fitting = [c for c in fitting if not c.trace.is_blank]
        if all(_are_same(first.trace, c.trace) for c in fitting):
            return first
    example = request.keys.trace.set_to(_handles(candidates)[first])
    raise InputError(
        f"{source}: {len(fitting)} traces fit: {_offer(fitting, candidates)}. Give {example}, or"
        " whichever is right."
    )


def _plain(name: str) -> str:
    return re.sub(r"[\s_:]+", "", str(name)).casefold()


def _likeliest(candidates: Sequence[Candidate], request: Request) -> list[Candidate]:
    """Those that are no reflection, narrowed by each preference that some of them meet."""
    preferences: list[Callable[[Heading], object]] = [
        lambda own: not _BESIDE_THE_POINT & set(own.words),
        lambda own: own.quantity != "cross-polar",
        lambda own: own.quantity == "transmission" or (request.of_cable and own.is_loss),
        lambda own: own.is_loss == request.of_cable or own.quantity == "transmission",
        lambda own: not _is_reverse(own),
        lambda own: own.ports is None or str(own.ports) == "S21",
    ]
    fitting = [c for c in candidates if c.meaning.quantity != "reflection"]
    for prefers in preferences:
        fitting = [c for c in fitting if prefers(c.meaning)] or fitting
    return fitting


def _is_reverse(meaning: Heading) -> bool:
    return meaning.ports is not None and meaning.ports.to < meaning.ports.source


def _are_same(one: Trace, other: Trace) -> bool:
    return (
        one.unit == other.unit
        and np.array_equal(one.frequency_hz, other.frequency_hz)
        and np.allclose(_gain_db(one), _gain_db(other), rtol=0, atol=_SAME_DB)
    )


def _gain_db(trace: Trace) -> FloatArray:
    return -trace.level_db if trace.is_loss else trace.level_db


def _handles(candidates: Sequence[Candidate]) -> dict[Candidate, str]:
    """For each trace, a word that chooses it and no other."""
    counts = Counter(name for c in candidates for name in c.names)
    return {
        c: c.name
        if re.fullmatch(r"[A-Za-z]\w{0,30}", c.name) and counts[_plain(c.name)] == 1
        else n
        for c, n in numbers_of(candidates).items()
    }


def _offer(some: Sequence[Candidate], candidates: Sequence[Candidate]) -> str:
    handles, most = _handles(candidates), 16
    shown = (f"{handles[c]} ({c.place if handles[c] == c.name else c})" for c in some[:most])
    return ", ".join(shown) + (f" and {len(some) - most:,} more" if len(some) > most else "")

"""The traces in a Touchstone file or a CITIfile, through scikit-rf."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from hil._traces.choice import Candidate
from hil._traces.trace import Trace
from mis import InputError, Understood
from mis.shared.errors import excerpt
from mis.shared.tables import read_heading
from planner.shared.arrays import ComplexArray, FloatArray, to_db
from planner.shared.touchstone import parse_touchstone

Arrays = tuple[FloatArray, ComplexArray]  # frequencies in Hz, and one parameter at each

_MOST_CITI_POINTS = 100_003  # scikit-rf's time grows with their square
_CITI_FORMS = ("RI", "MAGANGLE", "DBANGLE")


def touchstone_candidates(text: str, path: Path) -> list[Candidate]:
    """Each S-parameter, in the order S11, S21, S12, S22."""
    hertz, s = parse_touchstone(text, path)

    def arrays(to: int, source: int) -> Arrays:
        return hertz, s[:, to, source]

    comma = "," if s.shape[1] > 9 else ""
    return [
        _candidate(f"S{to + 1}{comma}{source + 1}", "Touchstone", path, partial(arrays, to, source))
        for source, to in product(range(s.shape[1]), repeat=2)
    ]


def citi_candidates(text: str, path: Path) -> list[Candidate]:
    """Each array of S-parameters, in each of the file's packages."""
    lines = (" ".join(line.upper().split()) for line in text.split("\n"))
    tidy = "".join(f"{line}\n" for line in lines if line and not line.startswith(("#", "!")))
    found = [own for package in tidy.split("CITIFILE") for own in _package(package, path)]
    if not found:
        raise _damaged(path, "it holds no S-parameters")
    return found


def _candidate(name: str, kind: str, path: Path, arrays: Callable[[], Arrays]) -> Candidate:
    def read() -> Trace:
        hertz, s = arrays()
        taken = {"level": "the complex value's magnitude, in dB", "points": f"{len(hertz):,}"}
        with np.errstate(over="ignore"):
            level_db = to_db(abs(s) ** 2)
        return Trace(str(path), "", "dB", hertz, level_db, Understood(str(path), "trace", taken))

    return Candidate(read_heading(name), name, kind, read, block=name)


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: not a usable CITIfile: {cause}. Export it again.")


def _between(text: str, begin: str, end: str) -> list[list[str]]:
    """The lines of each list that opens and closes with those words."""
    parts = (part.partition(f"\n{end}\n") for part in re.split(rf"(?m)^{begin}$", text)[1:])
    return [inside.strip().split("\n") for inside, closed, _ in parts if closed]


def _package(text: str, path: Path) -> Iterator[Candidate]:
    names = re.findall(r"(?m)^DATA (.+) (\S+)$", text)
    arrays = _between(text, "BEGIN", "END")
    if len(names) != len(arrays):
        raise _damaged(path, f"it names {len(names)} arrays, and holds {len(arrays)} whole ones")
    variables = re.findall(r"(?m)^VAR (\S+) \S+ (\d{1,9})$", text)
    swept = [(name, int(count)) for name, count in variables if int(count) > 1 or "FREQ" in name]
    if names and (len(swept) != 1 or "FREQ" not in swept[0][0]):
        raise _damaged(path, "it must sweep the frequency and nothing else")
    for (name, form), lines in zip(names, arrays, strict=True):
        if re.fullmatch(r"S ?(\[\d\d?, ?\d\d?\]|\d\d)", name):
            place = [own for own, _ in variables].index(swept[0][0])
            read = partial(_citi_arrays, text, place, swept[0][1], form, lines, path)
            yield _candidate(re.sub(r"[][ ]", "", name), "CITIfile", path, read)


def _citi_frequencies(text: str, place: int, count: int, path: Path) -> list[str]:
    segments = re.findall(r"(?m)^SEG (\S+) (\S+) (\d{1,6})$", text)
    if segments and sum(int(points) for *_, points in segments) == count:
        spans = (np.linspace(float(a), float(b), int(points)) for a, b, points in segments)
        return [str(hertz) for span in spans for hertz in span]
    lists = _between(text, "VAR_LIST_BEGIN", "VAR_LIST_END")[place : place + 1]
    if not lists or len(lists[0]) != count:
        raise _damaged(path, f"it does not list its {count:,} frequencies")
    return lists[0]


def _citi_arrays(
    text: str, place: int, count: int, form: str, lines: list[str], path: Path
) -> Arrays:
    from skrf.io.citi import Citi

    if count > _MOST_CITI_POINTS:
        raise _damaged(path, f"it has more than {_MOST_CITI_POINTS:,} points, which is the limit")
    if form not in _CITI_FORMS:
        raise _damaged(path, f"the form {excerpt(form)} is none of {', '.join(_CITI_FORMS)}")
    if len(lines) != count or any(line.count(",") != 1 for line in lines):
        raise _damaged(path, f"an array does not hold {count:,} pairs of numbers")
    try:
        with warnings.catch_warnings(action="ignore"):
            # scikit-rf takes only whole matrices and no segments, so it gets one array at a time.
            head = [f"VAR FREQ MAG {count}", f"DATA S[1,1] {form}", "VAR_LIST_BEGIN"]
            hertz = _citi_frequencies(text, place, count, path)
            stream = io.StringIO("\n".join([*head, *hertz, "BEGIN", *lines]))
            stream.name = path.name
            network = Citi(stream).networks[0]
    except (ValueError, IndexError) as error:
        raise _damaged(path, str(error)[:100]) from None
    if not (np.isfinite(network.s).all() and np.isfinite(network.f).all()):
        raise _damaged(path, "it holds values that are not finite")
    return network.f, network.s[:, 0, 0]

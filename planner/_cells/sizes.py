"""Which of a sweep's variables is the cell's size, and how large that makes each cell."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mis import LibraryOptions
from mis._errors import excerpt, suggest
from mis._scenario import LIGHT_MM_PER_NS
from mis._table.asking import listed
from mis._table.stated import Stated, Wanted
from mis._table.units import UNITS
from planner._arrays import FloatArray
from planner._cells import keys, meanings
from planner._cells.curves import Curve, Variable, pick
from planner._cells.keys import UnusableError
from planner._cells.selection import ask_where, distinct, name_in_where, shown, values_written

_log = logging.getLogger(__name__)

_UNITS = ("mm", "um", "m", "nm", "cm", "mil", "in")


@dataclass(frozen=True)
class Sizes:
    """The size in each row that is kept."""

    key: str  # among the curves' variables
    variable: Variable
    stated: Stated
    is_radius: bool
    values_mm: list[FloatArray]  # for each curve: one for each row, or one for all

    def __str__(self) -> str:
        doubled = ", a radius, so the size is twice that" if self.is_radius else ""
        return f"{self.variable.place}, {self.stated}{doubled}"


def find_sizes(curves: list[Curve], frequency_ghz: float, options: LibraryOptions) -> Sizes:
    """The sizes, from the one variable that can be the size, or from the one that is named."""
    variables = all_variables(curves)
    varied = {key: own for key, own in variables.items() if len(distinct(curves, key)) > 1}
    if options.size_column is None:
        key = _only_size(curves, variables, varied)
    else:
        key = _named_size(variables, varied, options.size_column)
    variable = variables[key]
    if lacking := next((curve for curve in curves if key not in curve.variables), None):
        raise UnusableError(
            f"{variable.place} is the size, but is not given for all of {lacking.source}."
            " Add it there, or leave that part out."
        )
    _check_illumination(curves, {k: own for k, own in varied.items() if k != key})
    _check_names(curves, key)
    if wordy := next((own for curve in curves if (own := curve.variables[key]).words), None):
        raise _holds_text(wordy)
    is_radius = _is_radius(variable, options)
    values_mm, stated = _millimetres(curves, key, frequency_ghz, options)
    if meanings.is_depth(variable) and options.size_column is None:
        _log.warning(
            "%s: %s is all that varies, so it is taken as the size of the cell's shape. Its name"
            " suggests a height or a gap, which cannot change from cell to cell in that way.",
            *(curves[0].source, variable.place),
        )
    return Sizes(
        key, variable, stated, is_radius, [own * (2 if is_radius else 1) for own in values_mm]
    )


def all_variables(curves: Sequence[Curve]) -> dict[str, Variable]:
    """By key, each variable as it first stands."""
    found: dict[str, Variable] = {}
    for curve in curves:
        if not curve.variables.keys() <= found.keys():
            found = {**curve.variables, **found}
    return found


def _check_names(curves: list[Curve], key: str) -> None:
    """Refuse names that can be read two ways, unless some show how they write decimals."""
    sizes = [curve.variables[key] for curve in curves]
    doubt = next((own.doubt for own in sizes if own.doubt), "")
    if doubt and all(own.written[0] % 1 == 0 for own in sizes):
        raise UnusableError(doubt)


def _named_size(
    variables: dict[str, Variable], varied: dict[str, Variable], name: str | int
) -> str:
    fitting = [key for key, own in variables.items() if own.answers_to(name)]
    if not fitting and str(name).lower() == "size":  # whatever the files' names call it
        fitting = [key for key, own in varied.items() if own.is_hint][-1:]
    if not fitting:
        labels = [own.label for own in variables.values()]
        raise UnusableError(
            f"size_column is {name!r}, which is not there. {suggest(str(name), labels)}"
        )
    key = min(
        fitting, key=lambda k: (variables[k].label != name, k not in varied, variables[k].is_hint)
    )
    variable = variables[key]
    if variable.heading.units_of("angle"):
        raise _an_angle(variable)
    if variable.words:
        raise _holds_text(variable)
    if key not in varied:
        raise _one_cell(variables, f"{variable.place} does not vary")
    if not meanings.could_be_length(variable):
        _log.warning(
            "%s does not read as a length, but size_column makes it the size.", variable.place
        )
    return key


def _only_size(
    curves: list[Curve], variables: dict[str, Variable], varied: dict[str, Variable]
) -> str:
    rivals = {key: own for key, own in varied.items() if meanings.could_be_length(own)}
    rivals = {key: own for key, own in rivals.items() if not own.is_hint} or rivals
    if len(rivals) > 1:  # a column with no heading that counts the rows
        rivals = {k: own for k, own in rivals.items() if not _counts_rows(own)} or rivals
    if not rivals:
        raise _no_size(variables, varied)
    key = next((key for key, own in rivals.items() if _outranks_all(own, rivals)), None)
    if key is None and _all_equal(curves, list(rivals)):
        key = next(iter(rivals))
    if key is None:
        raise _ask_which(curves, rivals)
    return key


def _no_size(variables: dict[str, Variable], varied: dict[str, Variable]) -> UnusableError:
    for own in variables.values():
        if own.words and own.heading.units_of("length"):
            own.measure(Wanted("the size", ("length",)))  # names the cell that is no number
    if turned := [own for own in varied.values() if meanings.is_angle(own)]:
        return _an_angle(turned[0])
    if varied:
        return UnusableError(
            f"what varies ({listed(own.label for own in varied.values())}) does not read as a"
            " length. Add a column of sizes, or name the one that is with size_column."
        )
    return _one_cell(variables, "")


def _counts_rows(variable: Variable) -> bool:
    steps = np.diff(variable.written)
    is_count = bool(np.all(steps == 1) and variable.written[0] in (0, 1))
    return is_count and not variable.heading.units and not meanings.sounds_like_size(variable)


def _outranks_all(size: Variable, rivals: dict[str, Variable]) -> bool:
    """Whether the others have no unit, and none is as well named for a size."""
    others = [own for own in rivals.values() if own is not size]
    if any(own.heading.units or own.heading.foreign_unit for own in others):
        return False
    is_fit = bool(size.heading.units) and meanings.sounds_like_size(size)
    is_called_size = "size" in size.heading.words and not size.is_hint
    if is_called_size and not any("size" in own.heading.words for own in others):
        return True
    return not others or (is_fit and not any(map(meanings.sounds_like_size, others)))


def _all_equal(curves: list[Curve], keys_of_rivals: list[str]) -> bool:
    """Whether they are one length under several names, as the sides of a square are."""
    for curve in curves:
        first, *others = (curve.variables.get(key) for key in keys_of_rivals)
        for other in others:
            if not first or not other or bool(first.heading.units) != bool(other.heading.units):
                return False
            if not np.all(pick(first.comparable, curve.rows) == pick(other.comparable, curve.rows)):
                return False
    return True


def _ask_which(curves: list[Curve], rivals: dict[str, Variable]) -> UnusableError:
    key = max(
        rivals, key=lambda k: (meanings.sounds_like_size(rivals[k]), bool(rivals[k].heading.units))
    )
    labels = [own.label for own in rivals.values()]
    size = rivals[key]
    example = size.number if labels.count(size.label) > 1 and size.number else size.label
    ask = (
        f"{listed(labels)} all vary. Say which is the size with size_column, as in"
        f" {keys.SIZE_COLUMN.set_to(example)}."
    )
    crossed = {k: own for k, own in rivals.items() if k != key and _varies_apart(curves, key, k)}
    if crossed:
        fixed = {name_in_where(own): _first_value(curves, k) for k, own in crossed.items()}
        ask += f" Then fix the rest, as in {ask_where(fixed)}."
    return UnusableError(ask)


def _varies_apart(curves: list[Curve], size: str, other: str) -> bool:
    """Whether some size comes with more than one value of the other variable."""
    pairs = []
    for curve in curves[:1000]:
        if size in curve.variables and other in curve.variables:
            own = (pick(curve.variables[key].comparable, curve.rows) for key in (size, other))
            pairs.append(np.stack(np.broadcast_arrays(*own), axis=1)[:10_000])
    met = np.unique(np.concatenate(pairs), axis=0) if pairs else np.zeros((0, 2))
    return len(np.unique(met[:, 0])) < len(met)


def _first_value(curves: list[Curve], key: str) -> float | str:
    curve = next(curve for curve in curves if key in curve.variables)
    return curve.variables[key].at(0 if curve.rows is None else int(curve.rows.argmax()))


def _check_illumination(curves: list[Curve], varied: dict[str, Variable]) -> None:
    swept = {
        k: own for k, own in varied.items() if meanings.is_illumination(own) and not own.is_hint
    }
    if swept:
        names = {key: name_in_where(own) for key, own in swept.items()}
        takes = "; ".join(f"{name} takes {values_written(curves, name)}" for name in names.values())
        normal = {
            name: 0.0 if 0 in distinct(curves, key) else _first_value(curves, key)
            for key, name in names.items()
        }
        raise UnusableError(
            f"the incident wave varies too ({takes}). Choose the rows, as in {ask_where(normal)}."
        )


def _is_radius(variable: Variable, options: LibraryOptions) -> bool:
    by_name = meanings.is_radius(variable)
    if options.size_is is None and by_name is None:
        raise UnusableError(
            f"{variable.place} may be a radius, and a cell's size is its whole width. Give"
            f' {keys.SIZE_IS.set_to("radius")}; or "width", if it is that.'
        )
    if by_name and options.size_is == "width":
        _log.warning(
            "%s reads as a radius, but size_is says a width, and is followed.", variable.place
        )
    return options.size_is == "radius" if options.size_is else bool(by_name)


def _millimetres(
    curves: list[Curve], key: str, frequency_ghz: float, options: LibraryOptions
) -> tuple[list[FloatArray], Stated]:
    given = UNITS[options.size_unit] if options.size_unit else None
    choices = _likeliest_first(curves, key, frequency_ghz)
    wanted = Wanted("the size", ("length",), keys.SIZE_UNIT, given, choices)
    measured: dict[Variable, FloatArray] = {}
    said = []
    for curve in curves:
        if (variable := curve.variables[key]) not in measured:
            measured[variable], stated = variable.measure(wanted)
            if stated is None:
                name = f"in {variable.place}" if variable.is_hint else repr(variable.label)
                raise UnusableError(
                    f"the size {name} has no unit. Give"
                    f" {keys.SIZE_UNIT.set_to(choices[0])}, or whichever is right of"
                    f" {listed(_UNITS)}."
                )
            said.append(stated)
            wanted = replace(wanted, is_silent=True)  # one warning is enough
    return [pick(measured[curve.variables[key]], curve.rows) for curve in curves], said[0]


def _likeliest_first(curves: list[Curve], key: str, frequency_ghz: float) -> tuple[str, ...]:
    """The units, led by one in which the largest cell is a fair part of a wavelength."""
    largest = max(value for value in (0.0, *distinct(curves, key)) if not isinstance(value, str))
    wavelengths = {
        unit: largest * UNITS[unit].factor * frequency_ghz / LIGHT_MM_PER_NS for unit in _UNITS
    }
    return tuple(sorted(_UNITS, key=lambda unit: not 0.02 < wavelengths[unit] < 2))


def _holds_text(variable: Variable) -> UnusableError:
    return UnusableError(
        f"{variable.place} holds {excerpt(variable.words[0])}, but a size must be a number."
    )


def _an_angle(variable: Variable) -> UnusableError:
    return UnusableError(
        f"{variable.place} is an angle, and an angle is not a size. A library is a sweep over a"
        " length of the cell's shape: export one, at a fixed angle."
    )


def _one_cell(variables: dict[str, Variable], cause: str) -> UnusableError:
    fixed = [describe(own) for own in variables.values() if not own.is_hint][:20]
    found = f"no parameter varies ({', '.join(fixed)})" if fixed else "there is no size column"
    return UnusableError(
        f"{cause or found}, so this describes one cell. A library needs a sweep over a size: "
        "a column of sizes, or one file for each size."
    )


def describe(variable: Variable, row: int = 0) -> str:
    """A variable and its value in one row: `h = 0.5 mm`."""
    value, units = variable.at(row), variable.heading.units
    if units and units[0].kind == "length" and not isinstance(value, str):
        return f"{variable.heading.name} = {value * units[0].factor:g} mm"
    name = variable.heading.name or variable.place
    return f"{name} = {shown(value)}{f' {units[0].symbol}' if units else ''}"

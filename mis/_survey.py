"""A scenario's users from a site survey in CSV."""

from pathlib import Path

from mis._errors import InputError
from mis._frame import seen_from_surface
from mis._limits import MAX_USERS
from mis._table.records import Expected, Record, read_table

_COLUMNS = {
    "name": ("user", "id", "station", "user_name"),
    "azimuth_deg": ("azimuth", "az", "az_deg", "azimuth_degrees"),
    "elevation_deg": ("elevation", "el", "el_deg", "elevation_degrees"),
    "distance_m": ("distance", "range_m"),
    "x_m": ("x",),
    "y_m": ("y",),
    "z_m": ("z",),
    "gain_dbi": ("gain",),
    "weight": (),
}
_ANGLES = ("azimuth_deg", "elevation_deg")
_PLACE = ("x_m", "y_m", "z_m")


def read_survey(path: Path) -> list[tuple[int, dict[str, object]]]:
    """Each row's line, and its user in the keys of a scenario's `[[users]]`."""
    fields = {key: Expected(names) for key, names in _COLUMNS.items()}
    records = read_table(path, fields, required=("name",), strict=True).records
    if len(records) > MAX_USERS:
        raise InputError(f"{path}: {len(records)} users, but the limit is {MAX_USERS}.")
    columns = records[0].table.columns.keys()
    if not (columns >= set(_ANGLES) or columns >= set(_PLACE)):
        raise InputError(
            f"{path}: the header needs {' and '.join(_ANGLES)}, or {', '.join(_PLACE)}. "
            "Other units must be converted first."
        )
    return [(record.row.line, _user(record)) for record in records]


def _user(record: Record) -> dict[str, object]:
    given = {key: record.number(key) for key in _COLUMNS if key != "name" and record.text(key)}
    if given.keys().isdisjoint(_PLACE):
        return {"name": record.text("name"), **given}
    if not given.keys().isdisjoint((*_ANGLES, "distance_m")):
        raise record.error("this user has both angles and x, y, z. Keep one of the two.")
    x, y, z = (record.number(key) for key in _PLACE)
    if z <= 0:
        raise record.error(
            f"z_m is {z:g}, which is behind the surface. z points from MS1's centre to the users."
        )
    return {
        "name": record.text("name"),
        **seen_from_surface(x, y, z),
        **{key: value for key, value in given.items() if key not in _PLACE},
    }

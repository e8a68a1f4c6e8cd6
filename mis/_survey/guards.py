"""Places that can be planned for, but are more likely a slip."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from mis._frame import toward
from mis._survey.forms import ROOM_ADVICE
from mis._table.asking import listed
from mis._table.records import Table

_log = logging.getLogger(__name__)

_GRAZING_DEG = 75  # from the normal, where a quarter of the surface's area is left
_ROOM_HEIGHT_M = 5
_FAR_M = 1000
_SAYS_Z_IS_UP = re.compile(r"(?i)\bz\b\W{0,3}(axis |is |points )*(up|height|vertical)\b")

Users = Sequence[Mapping[str, Any]]  # by the keys of `[[users]]`


def warn_of_grazing(users: Users, source: object, advice: str) -> None:
    """Warn of the users that see the surface nearly edge on."""
    least = math.cos(math.radians(_GRAZING_DEG))
    if names := [user["name"] for user in users if _direction(user)[2] < least - 1e-9]:
        _log.warning(
            "%s: more than %d degrees from the surface's normal, where little of it is seen: %s."
            " %s",
            *(source, _GRAZING_DEG, listed(names), advice),
        )


def warn_of_z_up(users: Users, table: Table) -> bool:
    """Warn if x, y and z in the surface's frame look like a floor plan's. Says whether they do."""
    points = [[user["distance_m"] * part for part in _direction(user)] for user in users]
    steep = sum(abs(y) > z for _, y, z in points)
    low_and_aside = sum(z < _ROOM_HEIGHT_M and math.hypot(x, y) > 2 * z for x, y, z in points)
    if any(_SAYS_Z_IS_UP.search(row.text[:2000]) for row in (*table.titles[:200], table.header)):
        sign = "the file says that z is up"
    elif max(steep, low_and_aside) > len(users) / 2:
        sign = "most users are far off the normal, as if z were a height"
    else:
        return False
    _log.warning(
        "%s: z is read as the way out from the surface, but %s. %s If it is right as read,"
        ' axes = ["x", "y", "z"] says so.',
        *(table.sheet.source, sign, ROOM_ADVICE),
    )
    return True


def warn_of_distance(users: Users, source: str) -> None:
    """Warn of distances that suggest another unit, or another origin."""
    distances_m = [user["distance_m"] for user in users if "distance_m" in user]
    if distances_m and median(distances_m) > _FAR_M:
        _log.warning(
            "%s: the users are about %s m away. If that is too far, give length_unit under"
            " [survey], or check the surface's place there.",
            *(source, f"{median(distances_m):,.0f}"),
        )


def _direction(user: Mapping[str, Any]) -> tuple[float, float, float]:
    return toward(user["azimuth_deg"], user["elevation_deg"])

"""Units as headings and instruments write them."""

import re

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
MILLIMETRES = {
    "nm": 1e-6,
    "um": 1e-3,
    "mm": 1.0,
    "cm": 10.0,
    "m": 1e3,
    "meter": 1e3,
    "mil": 0.0254,
    "in": 25.4,
}


def words_of(heading: str) -> list[str]:
    """A heading's words in lower case, with the micro sign as u and the degree sign as deg."""
    plain = heading.casefold().replace("\u03bc", "u").replace("\u00b0", " deg ")
    return re.findall(r"[a-z0-9]+", plain)


def unit_in(heading: str, units: dict[str, float]) -> float | None:
    """The factor of the unit that a heading names last, if it names one."""
    return next((units[word] for word in reversed(words_of(heading)) if word in units), None)

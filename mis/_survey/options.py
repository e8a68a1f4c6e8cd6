"""The keys of a scenario's `[survey]`: what a survey's file does not state."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mis._errors import excerpt
from mis._model import Model
from mis._scenario import Gain
from mis._table.asking import Key
from mis._table.units import unit_named

FormName = Literal["angles", "xyz", "compass", "east-north", "lat-lon"]
Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
UNIT_CHOICES = {
    "length": ("m", "ft", "mm", "cm", "in", "yd", "km"),
    "angle": ("deg", "rad", "gon", "mrad"),
}

_Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
_Bearing = Annotated[float, Field(ge=-360, le=360)]
_Column = int | str | None


def key(name: str) -> Key:
    """One of these keys, for an error that asks for it."""
    return Key(name, "survey")


class SurveyColumns(Model):
    """The column of each quantity, by its heading or by its number from 1."""

    name: _Column = None
    azimuth: _Column = None
    bearing: _Column = None
    elevation: _Column = None
    distance: _Column = None
    x: _Column = None
    y: _Column = None
    z: _Column = None
    east: _Column = None
    north: _Column = None
    latitude: _Column = None
    longitude: _Column = None
    height: _Column = None
    gain: _Column = None
    weight: _Column = None


class SurveyOptions(Model):
    """How to read a survey, and where the surface stands in its coordinates."""

    sheet: int | str | None = None
    form: FormName | None = None
    columns: SurveyColumns = SurveyColumns()
    length_unit: str | None = None
    angle_unit: str | None = None
    gain_dbi: Gain | None = None  # of the users whose row gives none
    user_height_m: _Coordinate | None = None  # likewise
    # In a room. `at_m`, `bearing_deg` and `tilt_deg` are those of a site file's place.
    axes: tuple[Axis, Axis, Axis] | None = None  # those that run right, up, and toward the users
    up: Literal["x", "y", "z"] | None = None
    at_m: tuple[_Coordinate, _Coordinate, _Coordinate] | None = None
    bearing_deg: _Bearing | None = None
    tilt_deg: float | None = Field(default=None, ge=-90, le=90)
    # On the globe.
    compass_bearing_deg: _Bearing | None = None
    latitude_deg: float | None = Field(default=None, ge=-90, le=90)
    longitude_deg: float | None = Field(default=None, ge=-180, le=360)
    height_m: _Coordinate | None = None

    @field_validator("axes", mode="before")
    @classmethod
    def _axes_as_typed(cls, axes: Any) -> Any:
        names = axes.replace(",", " ").split() if isinstance(axes, str) else axes
        if not isinstance(names, list | tuple):
            return axes
        return [str(name).strip().lower().removeprefix("+") for name in names]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for kind, choices in UNIT_CHOICES.items():
            written = getattr(self, f"{kind}_unit")
            if written is not None and getattr(unit_named(written), "kind", None) != kind:
                raise ValueError(
                    f"{kind}_unit is {excerpt(written)}. Choose from: {', '.join(choices)}."
                )
        if self.axes and len({axis[-1] for axis in self.axes}) < 3:
            raise ValueError('axes must name each of x, y and z once, as in ["x", "z", "y"].')
        facing = self.given("axes", "bearing_deg", "compass_bearing_deg")
        if len(facing) > 1:
            raise ValueError(f"{' and '.join(facing)} each say how the surface faces. Keep one.")
        if self.axes and self.up and self.up != self.axes[1]:
            raise ValueError(f"up is {self.up!r}, but the second of axes is not. Remove up.")
        return self

    def given(self, *keys: str) -> list[str]:
        """Those of the keys that the user has set."""
        return [name for name in keys if getattr(self, name) is not None]

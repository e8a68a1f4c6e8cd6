"""The firmware's `$` settings, and what they mean for the rig."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mis import GantrySettings

_SETTING = re.compile(r"\$(\d{1,4})=(-?\d{1,9}(?:\.\d{0,9})?)(?: .*)?", re.ASCII)


@dataclass(frozen=True)
class FirmwareSettings:
    """Settings by number. FluidNC lists only some, so none is required."""

    values: Mapping[int, float]

    @property
    def unit_mm(self) -> float:
        """The unit of reported positions. `$13` sets it, whatever G20 and G21 say."""
        return 25.4 if self.values.get(13) else 1.0

    @property
    def tolerance_mm(self) -> float:
        """One step, plus the rounding of a position and of its work offset."""
        steps_per_mm = min(self.values.get(number) or 40.0 for number in (100, 101))
        return 1 / steps_per_mm + (0.00254 if self.values.get(13) else 0.001)

    def rates(self, rig: GantrySettings) -> tuple[float, float]:
        """The speed and the acceleration that a move will really have, in mm and seconds."""
        speeds = (self.values[n] / 60 for n in (110, 111) if self.values.get(n, 0) > 0)
        accelerations = (self.values[n] for n in (120, 121) if self.values.get(n, 0) > 0)
        return min([rig.speed_mm_s, *speeds]), min(accelerations, default=10.0)

    def warnings(self, rig: GantrySettings) -> tuple[str, ...]:
        """Settings that work, but that the user would want to know about."""
        values = self.values
        speed, acceleration = self.rates(rig)
        spans = [high - low for low, high in (rig.x_limits_mm, rig.y_limits_mm)]
        checks = {
            "homing is switched off, so the gantry cannot move. Set $22=1.": values.get(22) == 0,
            "hard limits are off, so a limit switch stops nothing. Set $21=1.": values.get(21) == 0,
            "the motors are released after each move, so MS2 can creep. Set $1=255.": (
                values.get(1, 255) != 255
            ),
            "the rig's limits span more than the firmware's travel ($130, $131).": any(
                span > values.get(number, span)
                for span, number in zip(spans, (130, 131), strict=True)
            ),
            f"the firmware allows {speed:g} mm/s and {acceleration:g} mm/s2, less than the rig "
            "file says, so moves take longer than planned.": (
                speed < rig.speed_mm_s or (120 in values and acceleration < rig.acceleration_mm_s2)
            ),
        }
        return tuple(words for words, applies in checks.items() if applies)


def parse_settings(lines: Iterable[str]) -> FirmwareSettings:
    """The settings among the lines that `$$` gave."""
    matches = filter(None, map(_SETTING.fullmatch, lines))
    return FirmwareSettings({int(match[1]): float(match[2]) for match in matches})

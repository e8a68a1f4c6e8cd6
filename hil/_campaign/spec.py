"""A campaign's file."""

from typing import Annotated, Literal

from pydantic import Field

from mis.shared.choices import CampaignKind
from mis.shared.files import StrPath, read_toml
from mis.shared.model import Model, Name, added, validate

Decibels = Annotated[float, Field(ge=0, le=100)]

MACHINE_KINDS = ("align", "repeatability")  # these judge the gantry, and not the layers
FULL_WAVE_KINDS = ("beams", "matrix", "pattern")  # these stop at few positions, each one solve


class Uncertainty(Model):
    """Standard uncertainties, except `stray_db` and `drift_db`. The defaults are a real bench's."""

    level_db: Decibels = 1.0  # source, analyzer, cables and antennas; a reference cancels it
    linearity_db: Decibels = 0.1
    mismatch_db: Decibels = 0.25
    model_db: Decibels = 1.2
    position_mm: float = Field(default=0.05, ge=0, le=100)
    stray_db: float = Field(default=-30.0, ge=-200, le=0)  # a stray path, under the strongest beam
    drift_db: Decibels = 0.5  # the most that the reference may move


class Campaign(Model):
    """What to measure, and how to judge it. `None` leaves the choice to the kind and the rig."""

    kind: CampaignKind = "beams"
    users: tuple[Name, ...] = ()
    tolerance_db: float | None = Field(default=None, gt=0, le=100)
    window_db: float = Field(default=12.0, gt=0, le=100)  # weaker points need only stay weak
    reference: bool | None = None
    sweeps: int = Field(default=3, ge=1, le=1000)  # at least, for each reading
    span_ghz: float | None = Field(default=None, gt=0, le=3000)  # band: by default 10 %
    points: int = Field(default=9, ge=2, le=1001)  # band
    repeats: int = Field(default=4, ge=2, le=1000)  # repeatability
    tolerance_mm: float | None = Field(default=None, gt=0, le=1000)  # by default a tenth of a cell
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    change_tolerance_db: float | None = added(None, gt=0, le=100)  # by default tolerance_db / 4
    cut: Literal["azimuth", "elevation"] = added("azimuth")  # pattern
    span_deg: float | None = added(None, gt=0, le=360)  # pattern: by default eight beamwidths
    step_deg: float | None = added(None, ge=0.01, le=90)  # pattern: by default a quarter of one

    def with_defaults(self, *, simulated: bool) -> "Campaign":
        """The simulated bench has no stray paths and follows the model, so it is judged harder."""
        tolerance_db = self.tolerance_db or (2.0 if simulated else 5.0)
        tighter = {
            "level_db": 0.4,
            "mismatch_db": 0.1,
            "model_db": 0.2,
            "stray_db": -40.0,
            "drift_db": 0.3,
        }
        given = self.uncertainty.model_dump(exclude_unset=True)
        uncertainty = Uncertainty.model_validate((tighter if simulated else {}) | given)
        return self.model_copy(update={"tolerance_db": tolerance_db, "uncertainty": uncertainty})


def load_campaign(path: StrPath) -> Campaign:
    """Read a campaign."""
    return validate(Campaign, read_toml(path), path, "campaign")

"""What a campaign stores: its raw readings, and the verdicts drawn from them."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

from pydantic import ConfigDict, Field

from hil._campaign.spec import Campaign
from hil._instruments.meter import Level
from mis import ExitCode
from mis._documents import read_stored
from mis._model import Model, validate
from mis._rig import Point
from mis._text import StrPath

RECORD_FORMAT = 1
BENCH_MODEL = "bench model"  # the key in `Record.settings` of a simulated bench's truth
_DB_PER_RATIO = 10 / math.log(10)
_SEEN_DB = 1.5  # a tone whose noise is larger than this is not told from the noise

Verdict = Literal["pass", "fail", "inconclusive", "invalid"]


class _Stored(Model):
    model_config = ConfigDict(str_strip_whitespace=False)


class Reading(_Stored):
    """The raw sweeps of one step. `sweeps_dbm` are signal and noise together."""

    step: str
    is_reference: bool = False
    time: str = Field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    machine_mm: Point | None = None
    sweeps_dbm: tuple[float, ...] = ()
    floor_dbm: float = -300.0
    averages: float = 1.0  # independent samples in all sweeps together
    error: str | None = None

    @classmethod
    def of(cls, step: str, levels: Sequence[Level], machine_mm: Point | None) -> "Reading":
        """From a meter's sweeps."""
        return cls(
            step=step,
            machine_mm=machine_mm,
            sweeps_dbm=tuple(round(_dbm(level.power_mw), 4) for level in levels),
            floor_dbm=round(_dbm(sum(level.noise_mw for level in levels) / len(levels)), 4),
            averages=round(sum(level.averages for level in levels), 2),
        )

    @property
    def level_dbm(self) -> float:
        """The tone, with the noise taken out in watts. If it `is_bound`, an upper bound."""
        signal, spread = self._signal_mw()
        return _dbm(max(signal, 0) + 2 * spread if self.is_bound else signal)

    @property
    def noise_db(self) -> float:
        """The level's standard uncertainty from noise."""
        signal, spread = self._signal_mw()
        return _DB_PER_RATIO * spread / signal if signal > 0 else math.inf

    @property
    def is_bound(self) -> bool:
        """Whether the tone is lost in the noise."""
        return self.noise_db > _SEEN_DB

    def _signal_mw(self) -> tuple[float, float]:
        noise = 10 ** (self.floor_dbm / 10)
        signal = (
            sum(10 ** (level / 10) for level in self.sweeps_dbm) / max(len(self.sweeps_dbm), 1)
            - noise
        )
        return signal, math.sqrt((noise**2 + 2 * max(signal, 0) * noise) / self.averages)


def _dbm(milliwatts: float) -> float:
    return 10 * math.log10(max(milliwatts, 1e-30))


class Result(_Stored):
    """One point against its prediction. `uncertainty_db` is the guard band, with k = 2."""

    name: str
    position: tuple[float, float] | None
    frequency_ghz: float
    predicted_dbm: float
    measured_dbm: float | None  # with the reference's correction
    is_bound: bool  # `measured_dbm` is only the most that it can be
    error_db: float | None
    tolerance_db: float
    uncertainty_db: float
    budget_db: dict[str, float]
    verdict: Verdict
    remark: str = ""
    gain_over_static_db: float | None = None


class Finding(_Stored):
    """A figure drawn from several readings, such as drift or backlash."""

    name: str
    value: float
    unit: str
    limit: float | None
    uncertainty: float
    verdict: Verdict
    remark: str = ""


class Hypothesis(_Stored):
    """A possible cause. `misfit` is chi-squared for each reading: about 1 where it fits."""

    cause: str
    detail: str
    misfit: float
    probability: float
    evidence: str
    action: str


class Diagnosis(_Stored):
    """The causes, likeliest first."""

    conclusion: Literal["found", "ambiguous", "none fits"]
    summary: str
    hypotheses: tuple[Hypothesis, ...]


class Record(_Stored):
    """A finished campaign."""

    format: int = RECORD_FORMAT
    design_id: str
    model: str
    version: str
    verdict: Verdict
    simulated: bool
    campaign: Campaign
    instruments: dict[str, str]
    settings: dict[str, float | str]
    points: tuple[Result, ...]
    findings: tuple[Finding, ...]
    diagnosis: Diagnosis | None
    rig_lines: tuple[str, ...]  # from `align`
    readings: tuple[Reading, ...]

    @property
    def exit_code(self) -> ExitCode:
        """0 for pass, 1 for fail, and 3 where nothing is proved."""
        return {"pass": ExitCode.OK, "fail": ExitCode.FAILED}.get(self.verdict, ExitCode.HARDWARE)


def load_record(path: StrPath) -> Record:
    """Read a `record.json` of this release's format or an earlier one."""
    return validate(
        Record, read_stored(path, "campaign record", RECORD_FORMAT), path, "campaign record"
    )

"""A whole simulated bench on loopback: gantry, generator, analyzer, and a stand-in operator."""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self, get_args

import numpy as np
import tomli_w
from pydantic import ValidationError

from fab_export import read_tables
from firmware_bridge import GANTRY_FAULTS, SimulatedGantry
from hil._sim.analyzers import ANALYZERS, Network
from hil._sim.faults import Faults
from hil._sim.instruments import Air, Generator
from hil._sim.maxwell import Maxwell
from hil._sim.scpi import ScpiError, ScpiInstrument, parse_number
from hil._sim.world import NOISE_DBM, World
from mis import Design, InputError, MisError, Progress, Rig, Terminal
from mis._choices import BenchModel
from mis._errors import suggest
from mis._layers import PrintedLayers
from mis._output import write_file
from mis._progress import silent
from mis._rig import Point
from mis._text import StrPath, read_text
from planner import Assembly, Computers
from planner._fullwave.beams import check_printed

_RIG_HEADER = "# Written by `mis sim`. It holds for as long as that runs.\n"
_TIMEOUT_S = 3.0
_WANTED_SNR_DB = 35.0  # through the open aperture; a weak link gets a narrower bandwidth


class SimulatedBench:
    """Serves for the length of a `with` block, in which `rig` says how to reach it.

    The layers are built from the tables in `fab`, or else from the design's cells. `part_error`
    is the standard deviation of each cell's size as a share of the pitch; for ideal masks, of its
    phase in turns. `faults` are names from `FAULTS`.

    For printed plates, `model` is the bench's truth: "full-wave" solves the parts on `computers`,
    and "split-step" is quick. By default it is the model that made the design's predictions.
    """

    def __init__(
        self,
        design: Design,
        *,
        fab: StrPath | None = None,
        faults: Iterable[str] = (),
        analyzer: str = "keysight",
        firmware: str = "grbl",
        part_error: float = 0.0,
        speedup: float = 20.0,
        seed: int = 0,
        model: BenchModel | None = None,
        computers: Computers | None = None,
    ) -> None:
        design.positions()
        if analyzer not in ANALYZERS:
            raise InputError(
                f"there is no simulated analyzer {analyzer!r}. {suggest(analyzer, ANALYZERS)}"
            )
        self._faults, self._scenario = Faults.parse(faults), design.scenario
        self._offsets_mm = [design.offset_mm(own) for own in design.positions().values()]
        rng, pitch = np.random.default_rng(seed), design.scenario.pitch_mm
        parts = read_tables(design, fab) if fab else Assembly.from_design(design)
        assert parts.ms2 is not None
        spread = part_error * (pitch if design.library else 360)
        ms1, ms2 = (
            layer + spread * rng.standard_normal(layer.shape) for layer in (parts.ms1, parts.ms2)
        )

        rows, cols = design.scenario.surface.positions
        reach = design.offset_mm((rows + 2, cols + 2))
        backlash_mm = abs(self._faults.size("backlash")) * pitch
        self.gantry = SimulatedGantry.spanning(
            reach, firmware, speedup=speedup, backlash_mm=backlash_mm, tcp=True
        )
        self._origin_mm = self.gantry.settings("none").origin_mm
        built = self._faults.built(replace(parts, ms1=ms1, ms2=ms2))
        self._maxwell = Maxwell(design, built, computers) if _is_full_wave(design, model) else None
        self._world = World(built, self._true_offset_mm, design.scenario.users[0], self._maxwell)
        self._noise_dbm = (
            design.scenario.channel.noise_dbm if design.scenario.is_physical else NOISE_DBM
        )
        self.generator = Generator()
        air = Air(self._world.s21, (self._noise_dbm or 0.0) + self._faults.size("noise"), rng)
        self.analyzer = ANALYZERS[analyzer](air, self.generator)
        self._levels = self._analyzer_levels()
        self._apply_faults()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:

            def served(instrument: ScpiInstrument) -> dict[str, object]:
                return {
                    "resource": stack.enter_context(instrument.serve()),
                    "timeout_s": _TIMEOUT_S,
                }

            port = stack.enter_context(self.gantry.serve())
            self.rig = Rig.model_validate(
                {
                    "gantry": self.gantry.settings(
                        port, settle_s=0.0, speed_mm_s=100.0, timeout_s=_TIMEOUT_S
                    ),
                    "analyzer": served(self.analyzer) | self._levels,
                    "generator": None
                    if isinstance(self.analyzer, Network)
                    else served(self.generator),
                    "bench": {"power_dbm": self._scenario.base_station.power_dbm},
                    "simulator": served(self._stand_in()) | {"full_wave": bool(self._maxwell)},
                }
            )
            if self._maxwell is not None:
                stack.callback(self._maxwell.close)
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *exception: object) -> None:
        self._close()

    @property
    def rf_is_on(self) -> bool:
        """Whether any source radiates."""
        return "1" in (self.generator.words["output"], self.analyzer.words.get("output"))

    def prepare(self, progress: Progress = silent) -> None:
        """On a full-wave bench, solve all users' positions now, side by side.

        Otherwise each is solved when a reading first needs it, which takes longer.
        """
        if self._maxwell is not None:
            pitch = self._scenario.pitch_mm
            offsets = (self._faults.carried(offset, pitch) for offset in self._offsets_mm)
            self._maxwell.prepare([self._world.position(offset) for offset in offsets], progress)

    def pictures(self) -> dict[str, bytes]:
        """The full-wave `beams` and `field` of the readings so far, as PNG; else nothing."""
        if self._maxwell is None or not self._maxwell.views:
            return {}
        from planner._fullwave.pictures import fields_png, patterns_png

        views = [view for _, view in sorted(self._maxwell.views.items())]
        return {"beams": patterns_png(views), "field": fields_png(views)}

    def write_rig(self, path: StrPath) -> None:
        """Write `rig` as a file. A rig that a person wrote is never replaced."""
        if (
            Path(path).is_file()
            and Path(path).stat().st_size
            and not read_text(path).startswith(_RIG_HEADER)
        ):
            raise InputError(f"{path} exists, and `mis sim` did not write it. Name another file.")
        write_file(
            path,
            _RIG_HEADER + tomli_w.dumps(self.rig.model_dump(mode="json", exclude_defaults=True)),
        )

    def _true_offset_mm(self) -> Point:
        (x, y), (x0, y0) = self.gantry.true_position_mm, self._origin_mm
        return self._faults.carried((x - x0, y - y0), self._scenario.pitch_mm)

    def _analyzer_levels(self) -> dict[str, object]:
        """Settings that a person would choose after a look at the open aperture."""
        feed, levels = self._scenario.base_station, []
        for user in self._scenario.users:
            through = user.model_copy(
                update={"azimuth_deg": -feed.azimuth_deg, "elevation_deg": -feed.elevation_deg}
            )
            s21 = replace(self._world, receiver=through, layers_removed=True).s21(
                1e9 * self._scenario.frequency_ghz
            )
            levels.append(feed.power_dbm + 20 * math.log10(abs(s21) + 1e-30))
        decades = min(
            3, max(0, math.ceil((_WANTED_SNR_DB - min(levels) + (self._noise_dbm or 0.0)) / 10))
        )
        return {
            "bandwidth_hz": 10.0 ** (3 - decades),
            "reference_level_dbm": float(np.clip(10 * math.ceil(max(levels) / 10) + 30, -20, 100)),
        }

    def _apply_faults(self) -> None:
        faults, gantry = self._faults, self.gantry
        self._world.loss_db, self._world.drift_db = (
            faults.size("constant-loss"),
            faults.size("drift"),
        )
        self.analyzer.overloaded, self.analyzer.has_no_value = (
            "overload" in faults,
            "no-value" in faults,
        )
        self.analyzer.late_s = 1.2 * _TIMEOUT_S * ("slow-analyzer" in faults)
        gantry.during_move(
            3, partial(gantry.slides[0].push, -faults.size("lost-steps") * self._scenario.pitch_mm)
        )
        for name in GANTRY_FAULTS:
            if name in faults:
                gantry.during_move(2, partial(gantry.inject, name))

    def _stand_in(self) -> ScpiInstrument:
        """What an operator would do by hand: place the receiver, and take the layers out."""
        world, hand = self._world, ScpiInstrument("mis-rig,simulated bench,0,1")

        def place(text: str) -> None:
            values = [
                None if part.strip().upper() == "NONE" else parse_number(part)
                for part in text.split(",")
            ]
            try:
                world.receiver = Terminal.model_validate(
                    dict(zip(Terminal.model_fields, values, strict=True))
                )
            except (ValidationError, ValueError):
                raise ScpiError(-222) from None

        def use_full_wave(text: str) -> None:
            if text.strip() not in ("0", "1") or (text.strip() == "1" and self._maxwell is None):
                raise ScpiError(-222)
            world.maxwell = self._maxwell if text.strip() == "1" else None

        def readiness(text: str) -> str:
            try:
                return str(int(world.is_ready(_TIMEOUT_S / 10)))
            except (MisError, MemoryError) as error:
                return ascii(str(error) or "out of memory")

        hand.on(":FULLwave", use_full_wave)
        hand.on(":FULLwave:READy?", readiness)
        hand.on(":RECeiver:PLACe", place)
        hand.on(":LAYers:REMove", lambda _: setattr(world, "layers_removed", True))
        hand.on(":LAYers:FIT", lambda _: setattr(world, "layers_removed", False))
        return hand


def _is_full_wave(design: Design, model: BenchModel | None) -> bool:
    if model not in (None, *get_args(BenchModel)):
        raise InputError(
            f"there is no bench model {model!r}. {suggest(str(model), get_args(BenchModel))}"
        )
    if model == "full-wave":
        check_printed(design, "build a full-wave bench for")
    elif model and not isinstance(design.scenario.layers, PrintedLayers):
        raise InputError(
            f"{model} is a model of printed plates, and this design is {design.model}."
        )
    return (model or design.model) == "full-wave"

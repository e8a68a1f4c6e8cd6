"""From readings to verdicts, by a guard band (ILAC-G8).

With tolerance T and expanded uncertainty U, a point passes up to T - U, fails beyond T + U, and is
inconclusive between.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hil._campaign.link import Step
from hil._campaign.record import Finding, Reading, Result, Verdict
from hil._campaign.steps import AXES, Plan
from planner._arrays import FloatArray, power_of, to_db

DB_PER_FIELD = 20 / np.log(10)
_COVERAGE = 2.0


def decide(least: float, most: float, tolerance: float, uncertainty: float) -> Verdict:
    """The verdict on an error whose size is known to lie between `least` and `most`."""
    if most <= tolerance - uncertainty:
        return "pass"
    return "fail" if least > tolerance + uncertainty else "inconclusive"


def worst(results: Iterable[Result], findings: Iterable[Finding]) -> Verdict:
    """The campaign's verdict. A bad reference spoils even a failure."""
    found = [finding.verdict for finding in findings]
    verdicts = {*found, *(result.verdict for result in results)}
    ranking: tuple[Verdict, ...] = (
        ("invalid",) if "invalid" in found else ("fail", "invalid", "inconclusive")
    )
    return next((verdict for verdict in ranking if verdict in verdicts), "pass")


@dataclass(frozen=True)
class Expectation:
    """What a plan's points should read, and how well that is known before any is read."""

    plan: Plan

    @cached_property
    def predicted_dbm(self) -> FloatArray:
        """For each point."""
        return self.levels_dbm(self.plan.points)

    def levels_dbm(self, steps: Sequence[Step]) -> FloatArray:
        """The prediction for any steps."""
        return to_db(power_of(self.plan.link.sums(steps))) + self.plan.link.scale_db(steps)

    @cached_property
    def peak_dbm(self) -> FloatArray:
        """For each point, what the campaign's best beam would give at that point's receiver."""
        link, points = self.plan.link, self.plan.points
        ideal_dbm = to_db(link.ideal_sums(points) ** 2) + link.scale_db(points)
        return np.asarray(ideal_dbm + np.max(self.predicted_dbm - ideal_dbm))

    @property
    def sill_dbm(self) -> FloatArray:
        """Under this a point is a null, whose depth no bench repeats. It need only stay there."""
        return self.peak_dbm - self.plan.campaign.window_db

    @cached_property
    def budget_db(self) -> dict[str, FloatArray]:
        """Each term's standard uncertainty at each point, except the noise."""
        terms, ones = self.plan.campaign.uncertainty, np.ones(len(self.plan.points))
        judged = np.maximum(self.predicted_dbm, self.sill_dbm)
        step = terms.position_mm / self.plan.link.design.scenario.pitch_mm
        shifts = [
            np.maximum(self.levels_dbm(moved(self.plan.points, step * along)), self.sill_dbm)
            - judged
            for along in AXES.values()
        ]
        return {
            "level": ones * terms.level_db * (not self.plan.has_aperture),
            "linearity": ones * terms.linearity_db,
            "mismatch": ones * terms.mismatch_db,
            "model": ones * terms.model_db,
            "position": np.hypot(*shifts),
            "stray": (
                DB_PER_FIELD / np.sqrt(2) * 10 ** ((self.peak_dbm + terms.stray_db - judged) / 20)
            ),
            "drift": ones * terms.drift_db / np.sqrt(3),
        }

    def hopeless(self) -> list[str]:
        """The points that could not pass even if they read exactly as predicted."""
        uncertainty = _COVERAGE * np.sqrt(sum(term**2 for term in self.budget_db.values()))
        return [
            p.name
            for p, u in zip(self.plan.points, uncertainty, strict=True)
            if u >= (self.plan.campaign.tolerance_db or 0)
        ]


def moved(steps: Sequence[Step], by: FloatArray) -> list[Step]:
    """The steps with MS2 that many (rows, cols) further."""
    return [
        replace(
            s, position=s.position and (s.position[0] + float(by[0]), s.position[1] + float(by[1]))
        )
        for s in steps
    ]


@dataclass(frozen=True)
class Evidence:
    """The readings, lined up with the plan's points."""

    expectation: Expectation
    readings: Sequence[Reading]  # all, in the order taken

    @cached_property
    def of_points(self) -> list[Reading]:
        """Each point's reading."""
        latest = {reading.step: reading for reading in self.readings if not reading.is_reference}
        return [latest[point.name] for point in self.expectation.plan.points]

    @cached_property
    def of_references(self) -> dict[Step, list[Reading]]:
        """Each reference's readings."""
        own = [reading for reading in self.readings if reading.is_reference]
        return {
            step: [r for r in own if r.step == step.name]
            for step in self.expectation.plan.references
        }

    @cached_property
    def reference_error_db(self) -> dict[float, tuple[float, float]]:
        """By frequency: the open aperture's mean excess over its prediction, and its noise."""
        errors = {}
        for step, readings in self.of_references.items():
            if step.position is None and (
                good := [r for r in readings if not (r.error or r.is_bound)]
            ):
                excess = (
                    np.mean([r.level_dbm for r in good]) - self.expectation.levels_dbm([step])[0]
                )
                errors[step.frequency_ghz] = (
                    float(excess),
                    float(np.hypot.reduce([r.noise_db for r in good]) / len(good)),
                )
        return errors

    def correction_db(self, point: Step) -> tuple[float, float]:
        """What to take off a point's reading, and the noise of that."""
        return self.reference_error_db.get(point.frequency_ghz, (0.0, 0.0))

    def results(self, offset_db: float = 0.0) -> list[Result]:
        """Each point's verdict. `offset_db` is a further known excess of all readings."""
        return [self._result(index, offset_db) for index in range(len(self.of_points))]

    def _result(self, index: int, offset_db: float) -> Result:
        expected, reading = self.expectation, self.of_points[index]
        point, tolerance = expected.plan.points[index], expected.plan.campaign.tolerance_db or 0.0
        predicted, sill = float(expected.predicted_dbm[index]), float(expected.sill_dbm[index])
        correction, reference_noise = self.correction_db(point)
        measured = reading.level_dbm - correction - offset_db
        # Under the sill, noise counts by what it could add at the sill.
        noise = (
            0.0 if reading.is_bound else reading.noise_db * min(1.0, 10 ** ((measured - sill) / 10))
        )
        budget = {name: float(term[index]) for name, term in expected.budget_db.items()} | {
            "noise": float(np.hypot(noise, reference_noise))
        }
        uncertainty = _COVERAGE * float(np.hypot.reduce(list(budget.values())))
        error = max(measured, sill) - max(predicted, sill)
        least = most = abs(error)
        remark = "a null: it need only stay weak" * (predicted < sill)
        if reading.is_bound:  # the truth is anywhere below the bound
            least, most = max(-error, 0.0), max(most, predicted - sill)
            remark = remark or "near the noise floor: an upper bound"
        return Result(
            name=point.name,
            position=point.position,
            frequency_ghz=point.frequency_ghz,
            predicted_dbm=round(predicted, 3),
            measured_dbm=None if reading.error else round(measured, 3),
            is_bound=reading.is_bound and not reading.error,
            error_db=None if reading.error else round(error, 3),
            tolerance_db=tolerance,
            uncertainty_db=round(uncertainty, 3),
            budget_db={name: round(term, 4) for name, term in budget.items()},
            verdict="invalid" if reading.error else decide(least, most, tolerance, uncertainty),
            remark=reading.error or remark,
        )

    def findings(self) -> list[Finding]:
        """What the references say: that they could be read, drift, and the absolute level."""
        plan = self.expectation.plan
        terms, findings = plan.campaign.uncertainty, []
        drifts = []
        for step, readings in self.of_references.items():
            bad = [
                r.error or "it is lost in the noise. Check the source and the cables."
                for r in readings
                if r.error or (r.is_bound and step.position is None)
            ]
            if bad:
                return [
                    Finding(
                        name="reference",
                        value=0,
                        unit="dB",
                        limit=None,
                        uncertainty=0,
                        verdict="invalid",
                        remark=bad[0],
                    )
                ]
            if readings[1:] and not any(r.is_bound for r in readings):
                drifts.append(
                    (
                        float(np.ptp([r.level_dbm for r in readings])),
                        4.5 * max(r.noise_db for r in readings),
                    )
                )
        if drifts:
            drift, noise = max(drifts, key=lambda pair: pair[0] - pair[1])
            steady = drift <= terms.drift_db + noise
            remark = (
                "" if steady else "Let the instruments warm up, check the cables, and run again."
            )
            findings.append(
                Finding(
                    name="drift of the reference",
                    value=round(drift, 3),
                    unit="dB",
                    limit=terms.drift_db,
                    uncertainty=round(noise, 3),
                    verdict="pass" if steady else "invalid",
                    remark=remark,
                )
            )
        if self.reference_error_db and plan.link.level_is_known:
            error, noise = max(self.reference_error_db.values(), key=lambda pair: abs(pair[0]))
            uncertainty, tolerance = (
                _COVERAGE * float(np.hypot.reduce([terms.level_db, terms.mismatch_db, noise])),
                plan.campaign.tolerance_db or 0.0,
            )
            # The points do not depend on this level, so it counts only where it is clearly wrong.
            wrong = decide(abs(error), abs(error), tolerance, uncertainty) == "fail"
            findings.append(
                Finding(
                    name="level of the open aperture",
                    value=round(error, 3),
                    unit="dB",
                    limit=tolerance,
                    uncertainty=round(uncertainty, 3),
                    verdict="fail" if wrong else "pass",
                    remark="The points are corrected by this.",
                )
            )
        return findings

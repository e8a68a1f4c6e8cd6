"""From a plan and its readings to the record."""

from collections.abc import Mapping, Sequence
from importlib import metadata

from hil._campaign.alignment import align
from hil._campaign.diagnosis import diagnose
from hil._campaign.judge import Evidence, Expectation, worst
from hil._campaign.record import BENCH_MODEL, Reading, Record
from hil._campaign.repeatability import repeatability
from mis import Design, Rig
from planner._physics.predictions import fast_model_name
from planner._studies.evaluate import static_snr_db


def conclude(
    expectation: Expectation,
    readings: Sequence[Reading],
    rig: Rig | None,
    instruments: Mapping[str, str],
    settings: Mapping[str, float | str],
) -> Record:
    """Judge each point, draw the kind's findings, and diagnose a failure."""
    plan, evidence = expectation.plan, Evidence(expectation, readings)
    design, kind = plan.link.design, plan.campaign.kind
    results, findings, rig_lines = evidence.results(), evidence.findings(), tuple[str, ...]()
    aperture_failed = any(finding.verdict == "fail" for finding in findings)
    judged = results
    if kind == "align":
        found = align(evidence, rig.gantry if rig else None)
        results, rig_lines = found.results, found.rig_lines
        findings += found.findings
        judged = [
            result for result in results if result.verdict == "invalid"
        ]  # the fit is the verdict
    elif kind == "repeatability":
        findings += repeatability(evidence, rig.gantry.backlash_mm if rig else 0.0)
        judged = [result for result in results if result.verdict == "invalid"]
    elif kind == "beams":
        gains = {
            user.name: round(user.snr_db - float(static), 3)
            for user, static in zip(design.users, static_snr_db(design), strict=True)
        }
        results = [
            result.model_copy(update={"gain_over_static_db": gains[result.name]})
            for result in results
        ]
    verdict = worst(judged, findings)
    unexplained = verdict == "fail" and kind != "repeatability"
    return Record(
        design_id=design.id,
        model=plan.link.model_name(kind),
        version=metadata.version("mis-rig"),
        verdict=verdict,
        simulated=bool(rig and rig.simulator),
        campaign=plan.campaign,
        instruments=dict(instruments),
        settings=dict(settings) | _bench_model(design, rig),
        points=tuple(results),
        findings=tuple(findings),
        diagnosis=diagnose(evidence, aperture_failed=aperture_failed) if unexplained else None,
        rig_lines=rig_lines,
        readings=tuple(readings),
    )


def _bench_model(design: Design, rig: Rig | None) -> dict[str, str]:
    if rig is None or rig.simulator is None:
        return {}
    return {BENCH_MODEL: "full-wave" if rig.simulator.full_wave else fast_model_name(design)}

"""Tests of a surface, as another project would write them.

Simulated:    pytest test_surface.py --mis-design design.json
On a rig:     pytest test_surface.py --mis-design design.json --mis-rig rig.toml -s
"""

import pytest

import hil


def test_every_beam_is_as_designed(mis_design, mis_rig, tmp_path):
    record = hil.run_campaign(mis_design, mis_rig, tmp_path)
    assert record.verdict == "pass", record.diagnosis


def test_the_first_user_is_within_3_db(mis_design, mis_bench):
    user = mis_design.users[0].name
    assert mis_bench.measure(user) == pytest.approx(mis_bench.predict(user), abs=3)


@pytest.mark.mis_sim(faults=["phase-sign"])
def test_the_campaign_would_notice_a_wrong_part(mis_design, mis_rig, tmp_path):
    assert hil.run_campaign(mis_design, mis_rig, tmp_path).verdict == "fail"

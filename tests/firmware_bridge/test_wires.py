"""The real pyserial port, on ptys and loopback sockets."""

import errno
import json
import os
import threading

import pytest
import serial
import tomli_w

import firmware_bridge as bridge
from tests.support import run_mis, wait_for

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="no ptys here")


@pytest.mark.parametrize("firmware", bridge.FIRMWARES)
@pytest.mark.parametrize("wire", ["socket", pytest.param("pty", marks=needs_pty)])
def test_each_driver_moves_is_stopped_from_another_thread_and_sees_the_port_vanish(firmware, wire):
    stage = bridge.SimulatedGantry(firmware, speedup=5, tcp=wire == "socket")
    with (
        stage.serve() if wire == "socket" else stage.serve_pty() as port,
        bridge.Gantry(stage.settings(port, speed_mm_s=10)) as gantry,
    ):
        gantry.home()
        assert gantry.move(-4, -3) == pytest.approx(stage.true_position_mm, abs=0.01)
        stopper = threading.Thread(
            target=lambda: wait_for(lambda: stage.true_position_mm[0] < -6) and gantry.stop()
        )
        stopper.start()
        with pytest.raises(bridge.MoveStoppedError):
            gantry.move(-198, -198)
        stopper.join()
        assert gantry.status().position_mm == pytest.approx(stage.true_position_mm, abs=0.01)
        stage.inject("vanish")
        with pytest.raises(bridge.LinkError):
            gantry.status()


@needs_pty
def test_a_port_that_is_busy_absent_or_forbidden_names_the_fix(tmp_path, monkeypatch):
    stage = bridge.SimulatedGantry()
    with (
        stage.serve_pty() as port,
        bridge.Gantry(stage.settings(port)),
        pytest.raises(bridge.LinkError, match="busy"),
    ):
        bridge.Gantry(stage.settings(port)).connect()
    absent = bridge.Gantry(stage.settings(str(tmp_path / "tty")))
    with pytest.raises(bridge.LinkError, match="no such port"):
        absent.connect()

    def forbidden(*arguments, **options):
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial, "serial_for_url", forbidden)
    with pytest.raises(bridge.LinkError, match="dialout"):
        absent.connect()


def test_the_commissioning_commands(tmp_path):
    stage = bridge.SimulatedGantry(speedup=50, grbl_settings={13: 1})
    with stage.serve() as port:
        (tmp_path / "rig.toml").write_text(
            tomli_w.dumps({"gantry": stage.settings(port).model_dump(exclude_none=True)})
        )
        move = ["gantry", "move", "--rig", tmp_path / "rig.toml", "--y-mm", -20, "--x-mm"]
        assert "not homed" in run_mis("gantry", "status", "--rig", tmp_path / "rig.toml").stdout
        assert "--home" in run_mis(*move, -120, expect=3).stderr
        assert "x_limits_mm" in run_mis(*move, 5, "--home", expect=2).stderr
        assert stage.true_position_mm == (-5, -3)
        assert json.loads(run_mis(*move, -120, "--home", "--json").stdout)["position_mm"] == [
            -120,
            -20,
        ]
        assert stage.true_position_mm == pytest.approx((-120, -20))

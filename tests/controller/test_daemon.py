"""The daemon over real HTTP on loopback, and its page in a browser."""

import contextlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright
from prometheus_client.parser import text_string_to_metric_families

import controller
import mis
import planner
from firmware_bridge import SimulatedGantry
from tests.support import (
    AWKWARD_NAMES,
    ROOT,
    program,
    read_rows,
    run_mis,
    running_mis,
    site,
    wait_for,
)

COMMANDS = ["stop", "clear", "pause", "resume", "home", "reload", "serve"]


@pytest.fixture
def daemon(awkward_design, tmp_path):
    (tmp_path / "s.toml").write_text("dwell_s = 600")
    stage = SimulatedGantry(speedup=30)
    with (
        stage.serve() as port,
        controller.Daemon(
            awkward_design,
            stage.settings(port),
            tmp_path / "s.toml",
            state_dir=tmp_path / "d",
            port=0,
        ) as daemon,
        httpx.Client(base_url=daemon.url, trust_env=False) as daemon.http,
    ):
        daemon.stage, daemon.key = stage, {"Authorization": f"Bearer {daemon.token}"}
        wait_for(lambda: daemon.controller.status().serving)
        yield daemon


def test_commands_need_the_token_and_the_same_origin(daemon):
    for name in COMMANDS:
        for headers, status in (
            ({}, 401),
            ({"Authorization": "Bearer wrong"}, 401),
            (daemon.key | {"Origin": "http://elsewhere.example"}, 403),
        ):
            assert daemon.http.post(f"/api/{name}", headers=headers).status_code == status
        assert daemon.http.get(f"/api/{name}", headers=daemon.key).status_code == 405
    assert daemon.http.get("/api/status", headers={"Host": "elsewhere.example"}).status_code == 403
    assert daemon.http.get("/api/status").json()["state"] == "serving"
    assert {f"/api/{name}" for name in COMMANDS} < daemon.http.get("/openapi.json").json()[
        "paths"
    ].keys()


def test_limits_hold_back_everything_but_a_stop(daemon):
    assert (
        daemon.http.post("/api/serve", headers=daemon.key, content=b"x" * 5000).status_code == 413
    )
    assert (
        daemon.http.post("/api/serve", headers=daemon.key, json={"user": "nobody"}).status_code
        == 422
    )
    assert (
        daemon.http.post(
            "/api/serve", headers=daemon.key, json={"user": "=1+1", "dwell_s": "nan"}
        ).status_code
        == 422
    )
    assert any(
        daemon.http.post("/api/clear", headers=daemon.key).status_code == 429 for _ in range(500)
    )
    answer = daemon.http.post("/api/stop", headers=daemon.key, content=b"x" * 5000).json()
    assert (answer["journalled"], answer["status"]["state"]) == (True, "stopped")


def test_a_bad_reload_leaves_the_schedule_and_a_good_one_takes_over(daemon, tmp_path):
    client = controller.Client(state_dir=tmp_path / "d")
    (tmp_path / "s.toml").write_text('default = "nobody"')
    with pytest.raises(mis.InputError, match="no user 'nobody'"):
        client.command("reload")
    assert client.status()["serving"] == "=1+1"
    (tmp_path / "s.toml").write_text('default = "a;*RST"')
    client.command("reload")
    wait_for(lambda: client.status()["serving"] == "a;*RST")
    assert client.status()["machine_mm"] == pytest.approx(daemon.stage.true_position_mm, abs=0.01)


def test_events_health_metrics_and_the_journal_tell_of_a_fault(daemon, tmp_path):
    with daemon.http.stream("GET", "/api/events") as stream:
        events = (json.loads(line[6:]) for line in stream.iter_lines() if line)
        assert next(events)["serving"] == "=1+1"
        daemon.stage.inject("emergency-stop")
        assert next(event for event in events if event["state"] == "latched")["machine_mm"] is None
    assert daemon.http.get("/health").status_code == 503
    families = {
        family.name: family.samples
        for family in text_string_to_metric_families(daemon.http.get("/metrics").text)
    }
    assert [sample.labels["user"] for sample in families["mis_serving"]] == AWKWARD_NAMES
    assert (families["mis_position_mm"], families["mis_faults"][0].value) == ([], 1)
    run_mis("controller", "journal", "--state-dir", tmp_path / "d", "--out", tmp_path / "j.csv")
    assert [(row["kind"], row["user"]) for row in read_rows(tmp_path / "j.csv")] == [
        ("daemon", ""),
        ("arrival", "'=1+1"),
        ("fault", ""),
    ]


def test_a_second_daemon_on_the_same_rig_is_refused(daemon, design, tmp_path):
    rig = daemon.controller.programme.gantry
    with (
        pytest.raises(mis.InputError, match="already drives the rig"),
        controller.Daemon(design, rig, state_dir=tmp_path / "other", port=0),
    ):
        pass


def test_a_port_that_can_never_work_ends_the_daemon_as_bad_input(design):
    with (
        controller.Daemon(
            design, SimulatedGantry.spanning((99, 99)).settings("typo://x"), port=0
        ) as daemon,
        pytest.raises(mis.InputError, match=r"gantry\.port"),
    ):
        daemon.supervise()


def test_an_elementwise_design_is_refused():
    design = planner.plan(site(), solver="elementwise", effort="low")
    with (
        pytest.raises(mis.InputError, match="element-wise"),
        controller.Daemon(design, None, port=0),
    ):
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="systemd")
def test_the_command_tells_systemd_loads_no_numpy_and_exits_0_on_sigterm(design_file, tmp_path):
    address = f"mis-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{address}")
        systemd.settimeout(60)
        with running_mis(
            "controller",
            "run",
            "--simulate",
            "--design",
            design_file,
            "--port",
            0,
            env=os.environ | {"NOTIFY_SOCKET": f"@{address}"},
        ) as process:
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            assert "State: stopped" in run_mis("controller", "stop").stdout
            assert "latched" in run_mis("controller", "serve", "low", expect=2).stderr
            assert "numpy" not in Path(f"/proc/{process.pid}/maps").read_text()
            process.terminate()
            assert process.wait(30) == 0
    assert (tmp_path / "state" / "mis-rig" / "simulated" / "token").stat().st_mode & 0o077 == 0
    assert "no daemon" in run_mis("controller", "status", expect=3).stderr


def test_acknowledged_commands_survive_sigkill():
    done = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / "daemon.py", "soak", "3"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "3 kills: the journal opened each time" in done.stdout


def test_the_page_draws_ms2_live_and_stops_the_gantry_on_a_phone(daemon, awkward_design):
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-quic",
        "--no-proxy-server",
    ]
    with (
        sync_playwright() as playwright,
        contextlib.closing(
            playwright.chromium.launch(executable_path=program("chromium"), args=quiet)
        ) as browser,
    ):
        page, requests, errors = browser.new_page(viewport={"width": 360, "height": 720}), [], []
        expect.set_options(timeout=30_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(daemon.url)
        page.click("#stop")
        expect(page.locator("#message")).to_contain_text("token")
        page.fill("#token", daemon.token)
        page.press("#token", "Enter")
        page.get_by_role("button", name="<b>x</b>").click()
        expect(page.locator("#serving")).to_have_text("<b>x</b>")
        assert (
            int(page.get_attribute("#ms2", "y")),
            int(page.get_attribute("#ms2", "x")),
        ) == awkward_design.users[1].position
        page.click("#stop")
        expect(page.locator("#state")).to_have_text("stopped")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert (page.locator("b").count(), errors) == (0, [])
        assert all(url.startswith(daemon.url) for url in requests)

"""Projects that have a `hil`, a `planner` or a `controller` of their own."""

import os
import subprocess
import sys

import pytest

from tests.support import DATA, run_mis

OWN_TEST = "from {} import own\n\ndef test_own():\n    assert own.VALUE == 7\n"


def project_with(folder, name, *, is_package=True):
    (folder / name).mkdir()
    (folder / name / "own.py").write_text("VALUE = 7\n")
    if is_package:
        (folder / name / "__init__.py").write_text("")


def ahead(folder):
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), os.getenv("PYTHONPATH", "")])}


def run_pytest(folder, *words):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-W",
        "error",
        "-p",
        "no:cacheprovider",
        *words,
    ]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("is_package", [True, False])
def test_their_pytest_works_untouched(tmp_path, is_package):
    for name in ("hil", "planner", "controller", "mis"):
        project_with(tmp_path, name, is_package=is_package)
        (tmp_path / f"test_{name}.py").write_text(OWN_TEST.format(name))
    done = run_pytest(tmp_path)
    assert "4 passed" in done.stdout, done.stdout + done.stderr


def test_a_fixture_that_needs_a_hidden_package_names_the_file(tmp_path):
    project_with(tmp_path, "hil")
    (tmp_path / "test_it.py").write_text("def test_it(mis_rig):\n    pass\n")
    done = run_pytest(tmp_path, f"--mis-design={DATA / 'format-1' / 'design.json'}")
    assert f"{tmp_path / 'hil' / '__init__.py'} is in the way" in done.stdout


@pytest.fixture
def crowded(tmp_path):
    project_with(tmp_path, "hil")
    project_with(tmp_path, "controller")
    (tmp_path / "planner.py").write_text("raise SystemExit('their file was run')\n")
    return tmp_path


def test_the_help_is_the_same(crowded):
    assert run_mis("--help", env=ahead(crowded)).stdout == run_mis("--help").stdout


@pytest.mark.parametrize(
    ("words", "file"),
    [
        (["plan", "s.toml", "--out", "d.json"], "planner.py"),
        (["fab", DATA / "format-1" / "design.json", "--out", "fab"], "planner.py"),
        (["controller", "status"], "controller/__init__.py"),
        (["sim"], "hil/__init__.py"),
    ],
)
def test_a_command_that_needs_a_hidden_package_names_the_file(crowded, words, file):
    done = run_mis(*words, env=ahead(crowded), cwd=crowded, expect=2)
    assert done.stderr.startswith(f"error: {crowded / file} is in the way")


def test_a_command_that_needs_none_of_them_works(crowded):
    run_mis("init", crowded / "site", env=ahead(crowded))
    assert (crowded / "site" / "scenario.toml").exists()

"""The starter files: what `mis init` writes, and the example that `mis run` takes."""

from pathlib import Path

from mis._errors import InputError
from mis._output import write_file
from mis._text import StrPath

_FOLDER = Path(__file__).with_name("starter")
EXAMPLE_SCENARIO = _FOLDER / "scenario.toml"


def write_starter(folder: StrPath) -> list[Path]:
    """Write a scenario, a rig, a schedule and a campaign. Never replaces a file that differs."""
    contents = {Path(folder, file.name): file.read_bytes() for file in sorted(_FOLDER.iterdir())}
    for path, content in contents.items():
        if path.exists() and (not path.is_file() or path.read_bytes() != content):
            raise InputError(f"{path} already exists. Move it away, or name another folder.")
    return [write_file(path, content) for path, content in contents.items()]

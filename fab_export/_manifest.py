"""The manifest, and writing a package into a folder that may hold the user's own files."""

import hashlib
import logging
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from mis import InputError
from mis.shared.files import json_text, make_folder, read_stored, write_file

_log = logging.getLogger(__name__)

MANIFEST = "manifest.json"
_FORMAT = 1


def write_package(
    files: Mapping[str, bytes], design_id: str, folder: Path, hole_offset_mm: float | None = None
) -> list[Path]:
    """Write the files, and the manifest last.

    Only files that an earlier manifest vouches for are replaced or removed. Any other file that
    is in the way is renamed and kept.
    """
    make_folder(folder)
    earlier = _recorded(folder)
    hashes = {name: _hash(content) for name, content in sorted(files.items())}
    manifest = {
        "format": _FORMAT,
        "design_id": design_id,
        "units": {"length": "mm", "phase": "deg"},
        **({} if hole_offset_mm is None else {"hole_offset_mm": hole_offset_mm}),
        "sha256": hashes,
    }
    if earlier is None and (folder / MANIFEST).exists():
        _set_aside(folder / MANIFEST)
    for path in sorted(folder.iterdir()):
        ours = (earlier or {}).get(path.name)
        if ours is None and path.name not in files:
            continue
        found = _hash(path.read_bytes()) if path.is_file() else ""
        if path.name in files and found not in (ours, hashes[path.name]):
            _set_aside(path)
        elif path.name not in files and found == ours:
            path.unlink()
    written = [write_file(folder / name, content) for name, content in files.items()]
    return [*written, write_file(folder / MANIFEST, json_text(manifest))]


def warn_if_changed(path: Path) -> None:
    """Warn if a file is not as the manifest beside it says."""
    if (recorded := _recorded(path.parent)) is None:
        _log.warning("%s has no readable manifest beside it, so it cannot be checked.", path)
    elif recorded.get(path.name) != _hash(path.read_bytes()):
        _log.warning("%s no longer matches the manifest: it was changed after export.", path)


def design_id_of(folder: Path) -> str | None:
    """The design that a folder's package is of, if it has one."""
    return _manifest(folder).get("design_id")


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        return read_stored(folder / MANIFEST, "manifest", _FORMAT)
    except InputError:
        return {}


def _recorded(folder: Path) -> dict[str, str] | None:
    hashes = _manifest(folder).get("sha256")
    return hashes if isinstance(hashes, dict) else None


def _set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in count(1))
    kept = next(name for name in names if not name.exists())
    try:
        path.rename(kept)
    except OSError as error:
        raise InputError(f"{path} is in the way and cannot be renamed: {error.strerror}.") from None
    _log.warning(
        "%s is not from an earlier export, or was edited. It is kept as %s.", path, kept.name
    )


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

"""Zip archives with the same bytes each time."""

import io
import zipfile
from collections.abc import Mapping


def zip_bytes(files: Mapping[str, str]) -> bytes:
    """An archive of text files, with no date or system in it."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in files.items():
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()

"""Reading people's files, and writing ours."""

from mis._documents import check_format, read_stored, read_toml
from mis._output import AppendLog, csv_text, json_text, make_folder, state_home, write_file
from mis._text import StrPath, read_bytes, read_text

__all__ = [
    "AppendLog",
    "StrPath",
    "check_format",
    "csv_text",
    "json_text",
    "make_folder",
    "read_bytes",
    "read_stored",
    "read_text",
    "read_toml",
    "state_home",
    "write_file",
]

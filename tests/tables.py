"""Rows of known values, saved in the ways that people and spreadsheets save them."""

import csv
import io

from hypothesis import strategies as st

SAVINGS = st.tuples(
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)


def saved(path, rows, saving):
    """Write the rows. A cell is text, a float, or a pair of a float and its unit."""
    (delimiter, mark), encoding, newline, padded = saving

    def text(cell):
        if isinstance(cell, tuple):
            return " ".join(map(text, cell))
        return f"{cell:.15f}".replace(".", mark) if isinstance(cell, float) else cell

    width, buffer = max(map(len, rows)) if padded else 0, io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=newline).writerows(
        [*map(text, row), *[""] * (width - len(row))] for row in rows
    )
    path.write_bytes(buffer.getvalue().encode(encoding))
    return path

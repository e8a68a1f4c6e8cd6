"""The few pieces of Markdown that the generated pages share."""

import re
from collections.abc import Iterable, Sequence


def prose(text: str) -> str:
    """Text from the code, in which only `backticks` are markup."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = [re.sub(r"([*<$\[])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table, whose cells may hold line breaks and bars."""
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) + " |"
        for row in (headings, ["---"] * len(headings), *rows)
    )


def page(parts: Iterable[str]) -> str:
    """Those parts that say something, as paragraphs."""
    return "\n\n".join(part for part in parts if part) + "\n"

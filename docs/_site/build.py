"""Gathers the written pages and the generated ones in one folder, and runs Sphinx on it."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from sphinx.cmd.build import build_main

Pages = Mapping[str, str]  # the Markdown of each, by its name

_SOURCES = ("CONTRIBUTING.md", "LICENSE", "docs/*.md", "docs/*.png", "docs/*.ipynb")


def build(root: Path, out: Path, reference: Mapping[str, Pages], renewed: Pages) -> int:
    """Write the site, and give the exit code: 0 only if nothing was warned of.

    Args:
        root: The repository. Its README is the front page, whose table of pages is the menu.
        out: Where the site goes. An earlier one there is removed.
        reference: The generated pages of each further part of the menu.
        renewed: Pages that take the place of the repository's, by their paths in it.
    """
    if (out / "searchindex.js").exists():
        shutil.rmtree(out)
    readme = (root / "README.md").read_text(encoding="utf-8")
    menu = _menu(readme)
    with tempfile.TemporaryDirectory() as scratch:
        pages = Path(scratch, "pages")
        (pages / "docs").mkdir(parents=True)
        (pages / "reference").mkdir()
        for pattern in _SOURCES:
            for file in root.glob(pattern):
                shutil.copy(file, pages / file.relative_to(root))
        for name, text in renewed.items():
            (pages / name).write_text(text, encoding="utf-8")
        for part, generated in reference.items():
            menu[part] = [f"reference/{name}.md" for name in generated]
            for name, text in zip(menu[part], generated.values(), strict=True):
                (pages / name).write_text(text, encoding="utf-8")
        trees = "".join(_toctree(part, names) for part, names in menu.items())
        (pages / "index.md").write_text(readme + trees, encoding="utf-8")
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(Path(__file__).parent)]
        return build_main([*options, "--doctree-dir", f"{scratch}/trees", str(pages), str(out)])


def _menu(readme: str) -> dict[str, list[str]]:
    """The pages that each row of the table under "Manual" links to, by the row's first cell."""
    rows = re.findall(r"^\| (.+?) \| (.*\]\(.*) \|$", readme.split("## Manual")[1], re.MULTILINE)
    return {part: re.findall(r"\]\(([^)#]+)\)", links) for part, links in rows}


def _toctree(caption: str, pages: Iterable[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])

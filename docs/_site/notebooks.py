"""Shows a notebook's text and code as a page, with a link to the notebook itself."""

import json

from sphinx.application import Sphinx


def _as_markdown(app: Sphinx, name: str, source: list[str]) -> None:
    file = app.env.doc2path(name)
    if file.suffix != ".ipynb":
        return
    parts = []
    for cell in json.loads(source[0])["cells"]:
        text = "".join(cell["source"])
        parts.append(f"```python\n{text}\n```" if cell["cell_type"] == "code" else text)
    parts.insert(1, f"{{download}}`Download this notebook <{file.name}>` to run it.")
    source[0] = "\n\n".join(parts)


def setup(app: Sphinx) -> None:
    """Convert each notebook as it is read."""
    app.connect("source-read", _as_markdown)

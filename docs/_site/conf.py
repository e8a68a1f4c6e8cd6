"""Sphinx's settings. Nothing here may need the network, at build time or in the browser."""

from pygments.lexers import TextLexer
from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish

project = "mis-rig"
extensions = ["myst_parser", "docs._site.formulas", "docs._site.notebooks"]
source_suffix = {".md": "markdown", ".ipynb": "markdown"}

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
# GRBL's settings, such as $130 and $131, are no formulas.
myst_dmath_allow_digits = False
myst_dmath_allow_space = False

smartquotes = False  # they would turn --flags into dashes
highlight_language = "text"
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "mis-rig"
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a page that is opened as a file may not fetch the others
html_static_path = ["static"]
html_css_files = ["manual.css"]


class _WordsOfKeys(SearchEnglish):
    """Lets a search for "backlash" find `backlash_mm`."""

    def split(self, input: str) -> list[str]:
        return super().split(f"{input} {input.replace('_', ' ')}")


def setup(app: Sphinx) -> None:
    """Sphinx calls this, as it does an extension's."""
    app.add_lexer("csv", TextLexer)  # Pygments has none
    app.add_search_language(_WordsOfKeys)

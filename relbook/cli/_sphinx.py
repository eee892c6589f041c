"""The book's Sphinx extension: a Binder button on every page, and citations in round brackets."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle


@dataclass
class _RoundCitations(AuthorYearReferenceStyle):
    bracket_parenthetical: BracketStyle = field(
        default_factory=lambda: BracketStyle("(", ")", "; ")
    )
    bracket_textual: BracketStyle = field(default_factory=lambda: BracketStyle("(", ")"))


def _add_button(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    # The theme's own is on notebooks only, hides in a menu, and misreads GitLab's subgroups.
    if not app.config.relbook_binder or "header_buttons" not in context:
        return
    notebook = f"{page}.ipynb"
    target = notebook if (Path(app.srcdir) / notebook).is_file() else "chapters"
    button = {
        "type": "link",
        "url": f"{app.config.relbook_binder}?urlpath=lab/tree/{quote(target)}",
        "text": "Binder",
        "tooltip": "Run the book on Binder",
        "icon": "fas fa-rocket",
        "label": "binder",
    }
    context["header_buttons"].insert(0, button)


def setup(app: Any) -> dict[str, bool]:
    """Register the setting ``relbook_binder``, which ``relbook build`` fills in."""
    register_plugin("sphinxcontrib.bibtex.style.referencing", "author_year_round", _RoundCitations)
    app.add_config_value("relbook_binder", "", "html")
    app.connect("html-page-context", _add_button, priority=600)  # after the theme's buttons
    return {"parallel_read_safe": True, "parallel_write_safe": True}

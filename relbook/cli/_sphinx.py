"""The Sphinx extension that puts a Binder button on every page.

The theme's own button is on notebooks only, hides in a menu, and misreads GitLab's subgroups.
"""

from pathlib import Path
from typing import Any
from urllib.parse import quote


def _add_button(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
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
    app.add_config_value("relbook_binder", "", "html")
    app.connect("html-page-context", _add_button, priority=600)  # after the theme's buttons
    return {"parallel_read_safe": True, "parallel_write_safe": True}

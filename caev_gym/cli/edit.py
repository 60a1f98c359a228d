"""`caev-gym edit`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from .options import Force
from .output import printable
from .saving import require_free, save_text


def edit(
    scenario: Annotated[str, typer.Argument(help="A built-in name or a scenario file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page to write.  [default: NAME-editor.html]")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page, if there is a display.")] = True,
    force: Force = False,
) -> None:
    """Write a page for picking stations, entries, terminals and sinks on the map."""
    from ..viz.editor.page import editor_page, is_editor_page

    out = out or Path(f"{Path(scenario).stem}-editor.html")
    require_free(out, force or is_editor_page(out))  # an earlier page holds none of the user's work
    save_text(out, editor_page(scenario))
    if browser and _has_display() and _open(out):
        print(printable(f"Wrote {out}, and opened it in your browser."))
    else:
        print(printable(f"Wrote {out}. Open it in a browser."))


def _has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _open(page: Path) -> bool:
    import webbrowser

    return webbrowser.open(page.resolve().as_uri())

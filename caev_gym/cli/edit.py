"""`caev-gym edit`."""

import os
import sys
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from .argument_hints import as_scenario
from .options import Force, Scenario
from .output import printable, require_free, save_text


def edit(
    scenario: Scenario,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page to write.  [default: NAME-editor.html]")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser, if there is a display.")] = True,
    force: Force = False,
) -> None:
    """Pick a scenario's stations and junctions on its map.

    This writes a web page that needs no server. Saving there downloads the changed scenario file.
    """
    from ..viz.editor.page import editor_page, is_editor_page

    out = out or Path(f"{Path(scenario).stem}-editor.html")
    if out.suffix.lower() == ".toml":
        raise InputError(f"--out names the page, such as {out.stem}.html. The page then saves the scenario.")
    # An earlier page holds none of the user's work.
    require_free(out, force or is_editor_page(out), reading=[scenario])
    with as_scenario(scenario):
        page = editor_page(scenario)
    save_text(out, page)
    if browser and _has_display() and webbrowser.open(out.resolve().as_uri()):
        print(printable(f"Wrote {out}, and opened it in your browser."))
    else:
        print(printable(f"Wrote {out}. Open it in a browser."))


def _has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))

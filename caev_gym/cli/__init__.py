"""The `caev-gym` command. It parses, calls and prints.

Every command's module is imported at start-up, so each imports what is slow inside its function.
"""

import logging
import sys
from importlib.metadata import entry_points
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError
from .edit import edit
from .evaluate import evaluate
from .listing import listing
from .new import new
from .output import printable
from .run import run

BAD_INPUT = 2


def _version(wanted: bool) -> None:
    if wanted:
        print(f"caev-gym {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Send autonomous electric vehicles through city traffic to vehicle-to-grid stations."""


def make_app() -> typer.Typer:
    app = typer.Typer(
        name="caev-gym",
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name, command in {
        "run": run,
        "evaluate": evaluate,
        "list": listing,
        "new": new,
        "edit": edit,
    }.items():
        app.command(name)(command)
    for plugin in entry_points(group="caev_gym.commands"):
        app.command(plugin.name)(plugin.load())
    return app


def main() -> None:
    logger = logging.getLogger("caev_gym")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    try:
        make_app()()
    except InputError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT)

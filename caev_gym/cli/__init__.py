"""The `caev-gym` command. It parses, calls and prints.

Every command's module is imported at start-up, so each imports what is slow inside its function.
"""

import _thread
import atexit
import gc
import io
import logging
import sys
import threading
from collections.abc import Callable
from functools import wraps
from importlib.metadata import entry_points
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..files import is_disk_full
from ..version import __version__
from ..waits import waiting
from .calibrate import calibrate
from .comparing import evaluate, sweep
from .edit import edit
from .listing import listing
from .new import new
from .output import BAD_INPUT, INTERRUPTED, Notes, say
from .run import run


def _version(wanted: bool) -> None:
    if wanted:
        print(f"caev-gym {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Send autonomous electric vehicles through city traffic to vehicle-to-grid stations."""


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Send again a Ctrl-C that Python dropped because it landed in a callback, as the compiler's do."""
    if lost.exc_type is KeyboardInterrupt:
        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(lost)


def _supervised(command: Callable[..., None]) -> Callable[..., None]:
    """A command that is never silent for long, and that Ctrl-C ends with one message."""

    @wraps(command)
    def call(*args: Any, **options: Any) -> None:
        previous = sys.unraisablehook
        sys.unraisablehook = _repeat_lost_interrupt
        try:
            with waiting("Still working"):
                command(*args, **options)
        except KeyboardInterrupt:
            say("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        finally:
            sys.unraisablehook = previous

    return call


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
    commands: dict[str, Callable[..., None]] = {
        "run": run,
        "evaluate": evaluate,
        "sweep": sweep,
        "list": listing,
        "new": new,
        "edit": edit,
        "calibrate": calibrate,
    }
    commands |= {plugin.name: plugin.load() for plugin in entry_points(group="caev_gym.commands")}
    for name, command in commands.items():
        app.command(name)(_supervised(command))
    return app


def main() -> None:
    # Numba makes many objects that live to the end. Searching them for garbage takes a third of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot encode is spelt out
        sys.stdout.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("caev_gym")
    logger.addHandler(notes := Notes())
    logger.setLevel(logging.INFO)
    try:
        make_app()()
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError as error:
        say(f"Error: this needs more memory than the machine has. {error}".strip())
        sys.exit(BAD_INPUT)
    except OSError as error:
        if not is_disk_full(error):
            raise
        say(f"Error: cannot write {error.filename or 'a file'}: {error.strerror}. Make room and try again.")
        sys.exit(BAD_INPUT)
    finally:
        logger.removeHandler(notes)

"""`caev-gym sweep`."""

import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..seeds import EVALUATION_SEEDS_FROM
from .argument_hints import as_scenario
from .comparing import (
    Bound,
    Episodes,
    FirstSeed,
    Policies,
    Replay,
    Resume,
    resumable,
    split_arguments,
)
from .options import Dask, Settings, Workers, parse_settings, parse_value
from .output import POLICY_FAILED, say


def sweep(
    words: Annotated[
        list[str], typer.Argument(metavar="SCENARIO", help="A name from `caev-gym list`, or a scenario file.")
    ],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=V1,V2,…", help="A key and its values, as in fleet.size=20,40. At most two."
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="Write the tables and a page in this folder, and resume from it."),
    ] = Path("sweep"),
    policies: Policies = None,
    episodes: Episodes = 50,
    seed: FirstSeed = EVALUATION_SEEDS_FROM,
    bound: Bound = False,
    force: Replay = False,
    resume: Resume = False,
    workers: Workers = 1,
    dask: Dask = None,
    settings: Settings = None,
) -> None:
    """Compare policies at each value of one or two settings."""
    from rich.console import Console

    from ..evaluation.parallel.executors import open_executor
    from ..evaluation.report.terminal import failure_lines, print_rows
    from ..evaluation.storage.export import REPORT_FILE
    from ..evaluation.sweep.run import run_sweep
    from ..evaluation.sweep.settings import settings_of
    from ..policies.registry import environments_of

    with resumable(out), redirect_stdout(sys.stderr):  # whatever a policy prints
        (scenario, *others), policies = split_arguments(words, policies)
        if others:
            raise InputError(f"A sweep takes one scenario, and {others[0]!r} is a second.")
        with as_scenario(scenario):
            swept = settings_of(scenario, parse_settings(settings), _parse_varied(vary))
        policies = policies or list(environments_of(swept[0].scenario).compared_policies)
        seeds = range(seed, seed + episodes)
        with open_executor(workers, dask) as executor:
            found = run_sweep(policies, swept, seeds, executor, out, bound=bound, force=force, resume=resume)
    print_rows(*found.rows(), len(found.keys) + 1, Console())
    say(f"Open {out / REPORT_FILE} to see the curves.")
    if failures := [line for each in found.evaluations for line in failure_lines(each.episodes)]:
        say("\n".join(failures))
        raise typer.Exit(POLICY_FAILED)


def _parse_varied(options: list[str]) -> dict[str, list[Any]]:
    """Read the values of `--vary` as in a scenario file, so one may be a range such as [100, 200]."""
    varied = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not key or not equals or key in varied:
            raise InputError(
                f"--vary takes KEY=V1,V2, once for each key, as in fleet.size=20,40, not {option!r}."
            )
        try:
            varied[key] = tomllib.loads(f"values = [{text}]")["values"]
        except tomllib.TOMLDecodeError:
            varied[key] = [parse_value(part.strip()) for part in text.split(",")]
    return varied

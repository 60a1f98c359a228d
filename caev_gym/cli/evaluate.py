"""`caev-gym evaluate`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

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
from .options import Dask, Json, Settings, Workers, parse_settings
from .output import POLICY_FAILED, say


def evaluate(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO", help="Names from `caev-gym list`, or scenario files.")
    ],
    policies: Policies = None,
    episodes: Episodes = 50,
    seed: FirstSeed = EVALUATION_SEEDS_FROM,
    bound: Bound = True,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write CSV, JSON and a report in this folder, and resume from it."),
    ] = None,
    force: Replay = False,
    resume: Resume = False,
    workers: Workers = 1,
    dask: Dask = None,
    settings: Settings = None,
    as_json: Json = False,
    in_full: Annotated[
        bool, typer.Option("--all", help="Print every measure, and not only the main ones.")
    ] = False,
) -> None:
    """Compare policies on the same seeds."""
    from rich.console import Console

    from ..evaluation.evaluate import compare
    from ..evaluation.parallel.executors import open_executor
    from ..evaluation.report.terminal import failure_lines, print_evaluation
    from ..evaluation.storage.export import REPORT_FILE, record_of
    from ..policies.registry import environments_of
    from ..scenario.load import load_scenario

    with resumable(out), redirect_stdout(sys.stderr):  # whatever a policy prints
        scenarios, policies = split_arguments(scenarios, policies)
        loaded = []
        for scenario in scenarios:
            with as_scenario(scenario):
                loaded.append(load_scenario(scenario, parse_settings(settings)))
        policies = policies or list(environments_of(loaded[0]).compared_policies)
        seeds = range(seed, seed + episodes)
        with open_executor(workers, dask) as executor:
            evaluations = compare(
                policies,
                loaded,
                seeds,
                executor,
                bound=bound,
                out=out,
                progress=True,
                force=force,
                resume=resume,
            )

    if as_json:
        print(json.dumps(record_of(evaluations)))
    else:
        console = Console()
        for evaluation in evaluations:
            console.print()
            print_evaluation(evaluation.scenario, evaluation.episodes, console, in_full)
        if not in_full:
            console.print("Add --all for every measure.", style="dim", highlight=False)
    if out is not None:
        say(f"Open {out / REPORT_FILE} to read the report.")
    if failures := [line for evaluation in evaluations for line in failure_lines(evaluation.episodes)]:
        say("\n".join(failures))
        raise typer.Exit(POLICY_FAILED)

"""`caev-gym evaluate`."""

import json
import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError, suggest
from ..seeds import EVALUATION_SEEDS_FROM
from .argument_hints import as_scenario, refuse_source_file
from .options import Dask, Json, Settings, Workers, parse_settings
from .output import INTERRUPTED, POLICY_FAILED, say

_DEFAULT_POLICIES = ["rcsp-mpc", "assignment"]


def evaluate(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO", help="Names from `caev-gym list`, or scenario files.")
    ],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="P...",
            help="Names, trained models or module:Class. The others are compared with the first. "
            f"[default: {' '.join(_DEFAULT_POLICIES)}]",
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(min=1, metavar="N", help="How many seeds each policy plays.")] = 50,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The first seed.")] = EVALUATION_SEEDS_FROM,
    bound: Annotated[
        bool, typer.Option(help="Work out a score that no policy can pass in each episode.")
    ] = True,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write CSV, JSON and a report in this folder, and resume from it."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace what is at --out, and play every episode again.")
    ] = False,
    workers: Workers = 1,
    dask: Dask = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Compare policies on the same seeds."""
    from rich.console import Console

    from ..evaluation.evaluate import compare
    from ..evaluation.parallel.executors import open_executor
    from ..evaluation.report.terminal import failure_lines, print_evaluation
    from ..evaluation.storage.export import REPORT_FILE, record_of
    from ..scenario.load import load_scenario

    try:
        with redirect_stdout(sys.stderr):  # whatever a policy prints
            scenarios, policies = _sorted_words(scenarios, policies)
            for policy in policies:
                refuse_source_file(policy)
            loaded = []
            for scenario in scenarios:
                with as_scenario(scenario):
                    loaded.append(load_scenario(scenario, parse_settings(settings)))
            seeds = range(seed, seed + episodes)
            with open_executor(workers, dask) as executor:
                evaluations = compare(
                    policies, loaded, seeds, executor, bound=bound, out=out, progress=True, force=force
                )
    except KeyboardInterrupt:
        advice = "Run the same command to go on from here." if out else "Use --out to keep finished episodes."
        say(f"Interrupted. {advice}")
        raise typer.Exit(INTERRUPTED) from None

    if as_json:
        print(json.dumps(record_of(evaluations)))
    else:
        console = Console()
        for evaluation in evaluations:
            console.print()
            print_evaluation(evaluation.episodes, console)
    if out is not None:
        say(f"Open {out / REPORT_FILE} to read the report.")
    if failures := [line for evaluation in evaluations for line in failure_lines(evaluation.episodes)]:
        say("\n".join(failures))
        raise typer.Exit(POLICY_FAILED)


def _sorted_words(words: list[str], policies: list[str] | None) -> tuple[list[str], list[str]]:
    """The scenarios and the policies. In `--policy x y`, the parser leaves `y` among the scenarios."""
    from ..policies.registry import policy_names
    from ..scenario.load import built_in_scenarios

    if not policies:
        return words, _DEFAULT_POLICIES
    scenario_names, policies = list(built_in_scenarios()), list(policies)
    scenarios: list[str] = []
    for word in words:
        suffix = Path(word).suffix.lower()
        is_first = not scenarios and word not in policy_names()
        if is_first or suffix == ".toml" or word in scenario_names:
            scenarios.append(word)
        elif suffix or ":" in word or word in policy_names() or os.path.exists(word):  # noqa: PTH110
            policies.append(word)
        else:
            advice = suggest(word, scenario_names + policy_names())
            raise InputError(f"There is no scenario, policy or file {word!r}. {advice}")
    if not scenarios:
        raise InputError(f"Give a scenario. {suggest('', scenario_names)}")
    return scenarios, policies

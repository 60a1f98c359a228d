"""`caev-gym evaluate` and `caev-gym sweep`, which compare policies."""

import json
import os
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError, suggest
from ..policies.options import parse_value, without_options
from ..seeds import EVALUATION_SEEDS_FROM
from .argument_hints import as_scenario, refuse_source_file
from .options import Dask, Figures, Json, Settings, Workers, is_given, parse_settings
from .output import INTERRUPTED, POLICY_FAILED, say

if TYPE_CHECKING:
    import pandas as pd

    from ..scenario.model import Scenario

SUITE_EPISODES = 15

Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        metavar="P...",
        help="Names, trained models or module:Class, each with any options, as in rcsp-mpc,plan_every_s=60. "
        "The others are compared with the first.  "
        "[default: rcsp-mpc and assignment, or on a working day day-nearest and the default of run]",
    ),
]
FirstSeed = Annotated[int, typer.Option(min=0, metavar="N", help="The first seed.")]
Bound = Annotated[bool, typer.Option(help="Work out a score that no policy can pass in each episode.")]
Replay = Annotated[
    bool, typer.Option("--force", help="Replace what is at --out, and play every episode again.")
]
Resume = Annotated[
    bool,
    typer.Option(
        "--resume",
        help="Also reuse the episodes of your own code. You vouch that it and all it reads are unchanged.",
    ),
]


def evaluate(
    context: typer.Context,
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO", help="Scenarios or suites from `caev-gym list`, or scenario files."
        ),
    ],
    policies: Policies = None,
    episodes: Annotated[
        int,
        typer.Option(
            min=1,
            metavar="N",
            show_default=False,
            help=f"How many seeds each policy plays.  [default: 50, or {SUITE_EPISODES} in a suite]",
        ),
    ] = 50,
    seed: FirstSeed = EVALUATION_SEEDS_FROM,
    bound: Bound = True,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write CSV, JSON and a report in this folder, and resume from it."),
    ] = None,
    figures: Figures = None,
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
    """Compare policies on the same seeds.

    A suite is reported as a whole. A folder of training runs called seed-N counts as one policy.
    """
    from rich.console import Console

    from ..evaluation.evaluate import PlayOptions, play, play_methods
    from ..evaluation.methods import runs_in_folder
    from ..evaluation.parallel.executors import open_executor
    from ..evaluation.report.terminal import print_comparison, print_evaluation
    from ..evaluation.storage.export import REPORT_FILE, PooledReport, ScenarioReports
    from ..policies.named import named_policies
    from ..policies.registry import environments_of
    from ..scenario.suites import is_suite

    with _playing(out):
        scenarios, policies = _split_arguments(scenarios, policies)
        loaded = [each for word in scenarios for each in _load(word, parse_settings(settings))]
        policies = policies or list(environments_of(loaded[0]).compared_policies)
        has_suite = any(map(is_suite, scenarios))
        count = SUITE_EPISODES if has_suite and not is_given(context, "episodes") else episodes
        seeds = range(seed, seed + count)
        report: PooledReport | ScenarioReports
        with open_executor(workers, dask) as executor:
            options = PlayOptions(executor, bound, out, resume, force, figures, progress=True)
            if has_suite or any(map(runs_in_folder, policies)):
                title = " and ".join(scenarios) + " (modified)" * bool(settings) if has_suite else None
                report = play_methods(policies, loaded, seeds, options, title)
            else:
                report = play(named_policies(policies), loaded, seeds, options, ScenarioReports)

    console = Console()
    if as_json:
        print(json.dumps(report.record))
    elif isinstance(report, PooledReport):
        found = report.comparison
        console.print()
        print_comparison(found.name, found.scenarios, found._runs, found.episodes, console, in_full)
    else:
        for evaluation in report.evaluations:
            console.print()
            print_evaluation(evaluation.scenario, evaluation.episodes, console, in_full)
    if not as_json and not in_full:
        console.print("Add --all for every measure.", style="dim", highlight=False)
    if out is not None:
        say(f"Open {out / REPORT_FILE} to read the report.")
    is_pooled = isinstance(report, PooledReport)
    _exit_on_failures([report.episodes] if is_pooled else [each.episodes for each in report.evaluations])


def sweep(
    words: Annotated[
        list[str], typer.Argument(metavar="SCENARIO", help="A name from `caev-gym list`, or a scenario file.")
    ],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=V1,V2,…",
            help="A key and its values, as in fleet.size=20,40 or policy.plan_every_s=18,60. At most two.",
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="Write the tables and a page in this folder, and resume from it."),
    ] = Path("sweep"),
    policies: Policies = None,
    episodes: Annotated[int, typer.Option(min=1, metavar="N", help="How many seeds each policy plays.")] = 50,
    seed: FirstSeed = EVALUATION_SEEDS_FROM,
    bound: Bound = False,
    measures: Annotated[
        list[str] | None,
        typer.Option(
            "--measure", metavar="NAME", help="Show this in place of the main measures. Repeatable."
        ),
    ] = None,
    figures: Figures = None,
    force: Replay = False,
    resume: Resume = False,
    workers: Workers = 1,
    dask: Dask = None,
    settings: Settings = None,
) -> None:
    """Compare policies at each value of one or two settings."""
    from rich.console import Console

    from ..evaluation.evaluate import PlayOptions
    from ..evaluation.measures import AUDIT_HEADLINE
    from ..evaluation.parallel.executors import open_executor
    from ..evaluation.report.terminal import print_rows
    from ..evaluation.storage.export import REPORT_FILE
    from ..evaluation.sweep.run import run_sweep
    from ..evaluation.sweep.settings import settings_of
    from ..policies.registry import environments_of

    with _playing(out):
        (scenario, *others), policies = _split_arguments(words, policies)
        if others:
            raise InputError(f"A sweep takes one scenario, and {others[0]!r} is a second.")
        with as_scenario(scenario):
            swept = settings_of(scenario, parse_settings(settings), _parse_varied(vary))
        policies = policies or list(environments_of(swept[0].scenario).compared_policies)
        seeds = range(seed, seed + episodes)
        with open_executor(workers, dask) as executor:
            options = PlayOptions(executor, bound, out, resume, force, figures, progress=True)
            found = run_sweep(policies, swept, seeds, options, measures or ())
    names = [*found.shown, *found.with_values(AUDIT_HEADLINE)]
    print_rows(*found.rows(names), len(found.keys) + 1, Console())
    say(f"Open {out / REPORT_FILE} to see the curves.")
    _exit_on_failures([each.episodes for each in found.evaluations])


def _load(word: str, overrides: dict[str, Any]) -> "list[Scenario]":
    """A scenario, or those of a suite."""
    from ..scenario.suites import load_scenarios

    with as_scenario(word):
        return list(load_scenarios(word, overrides))


def _exit_on_failures(tables: "list[pd.DataFrame]") -> None:
    from ..evaluation.report.terminal import failure_lines

    if failures := [line for episodes in tables for line in failure_lines(episodes)]:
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


@contextmanager
def _playing(out: Path | None) -> Iterator[None]:
    """Send what a policy prints to standard error, and after Ctrl-C say how to go on."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except KeyboardInterrupt:
        again = "Run the same command to go on. Add --resume if it plays code of your own that is unchanged."
        say(f"Interrupted. {again if out else 'Use --out to keep finished episodes.'}")
        raise typer.Exit(INTERRUPTED) from None


def _split_arguments(words: list[str], policies: list[str] | None) -> tuple[list[str], list[str]]:
    """The scenarios and the policies. In `--policy x y`, the parser leaves `y` among the scenarios."""
    from ..policies.registry import policy_names
    from ..scenario.load import TASKS, built_in_scenarios
    from ..scenario.suites import SUITES

    if not policies:
        return words, []
    scenario_names = [*built_in_scenarios(), *SUITES]
    policies = list(policies)
    scenarios: list[str] = []
    for word in words:
        name = without_options(word)
        suffix = Path(name).suffix.lower()
        is_first = not scenarios and name not in policy_names()
        if is_first or suffix == ".toml" or word in scenario_names or word in TASKS:
            scenarios.append(word)
        elif suffix or ":" in name or name in policy_names() or os.path.exists(name):  # noqa: PTH110
            policies.append(word)
        else:
            advice = suggest(name, scenario_names + policy_names())
            raise InputError(f"There is no scenario, policy or file {name!r}. {advice}")
    if not scenarios:
        raise InputError(f"Give a scenario. {suggest('', scenario_names)}")
    for policy in policies:
        refuse_source_file(policy)
    return scenarios, policies

"""`caev-gym train`. The command line imports this at every start, so what is slow is imported inside."""

import math
import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from caev_gym.cli.options import Dask, Force, Settings, Workers, is_given, parse_settings
from caev_gym.cli.output import INTERRUPTED, printable
from caev_gym.errors import InputError

from ..extras import require_rl
from ..model_file import POLICY_FILE, Model
from ..networks import DEFAULT_STEPS, LONGER_STEPS, REGISTRY, read_trained, registration_of
from .checkpoint import runs_in
from .run import UNTRAINED, Run

if TYPE_CHECKING:
    from caev_gym import Scenario

Algorithm = StrEnum("Algorithm", {name: name for each in REGISTRY for name in each.algorithms})  # type: ignore[misc]
_NETWORKS = "; ".join(f"{', '.join(each.algorithms)} for `{each.name}`" for each in REGISTRY)


def train(
    context: typer.Context,
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO",
            help="Built-in names, files or towns-train. Each scenario gets an equal share of training.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the model, its curve and its logs here.")],
    steps: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help=f"Stop after so many steps. [default: {DEFAULT_STEPS}, or {LONGER_STEPS} with town-ppo or "
            "evolution]",
        ),
    ] = None,
    minutes: Annotated[
        float | None, typer.Option(metavar="M", help="Stop after this much training time in all.")
    ] = None,
    seeds: Annotated[
        list[int] | None,
        typer.Option(
            "--seed",
            min=0,
            metavar="N",
            help="Repeat this to train several models, each in DIR/seed-N. [default: 0]",
        ),
    ] = None,
    algorithm: Annotated[
        Algorithm,
        typer.Option(
            help=f"It decides the network: {_NETWORKS}. The default is town-ppo on a suite, and evolution on "
            "a working day."
        ),
    ] = Algorithm["masked-ppo"],
    warm_start: Annotated[
        bool, typer.Option("--warm-start", help="Begin by imitating `assignment`.")
    ] = False,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="MODEL", help="Start from a built-in network, or a trained model."),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue from the checkpoint in DIR.")] = False,
    force: Force = False,
    workers: Workers = 1,
    dask: Dask = None,
    settings: Settings = None,
) -> None:
    """Train a policy that plays any fleet on any map."""
    require_rl("caev-gym train")
    from caev_gym.evaluation.parallel.executors import open_executor
    from caev_gym.scenario.suites import is_suite

    from .tasks import load_tasks

    if minutes is not None and not 0 < minutes < math.inf:
        raise InputError(f"--minutes is a finite number above 0, not {minutes}.")
    tasks = load_tasks(scenarios, parse_settings(settings))
    has_suite = any(map(is_suite, scenarios))
    name = _algorithms_for(tasks.training[0], has_suite)[0]
    if is_given(context, "algorithm"):
        name = algorithm.value
    origin = _starting_model(start)
    wanted = [
        Run(
            commands=[*origin.note.get("commands", []), shlex.join(["caev-gym", *sys.argv[1:]])],
            scenarios=tasks.fingerprints,
            algorithm=name,
            seed=seed,
            warm_start=warm_start,
            budget_steps=steps,
            budget_s=None if minutes is None else 60 * minutes,
            weights={key: array for key, array in origin.arrays.items() if "/" not in key},
        )
        for seed in dict.fromkeys(seeds or [0])
    ]
    _check_fit(wanted[0], tasks.training, has_suite)
    if start is not None and name not in (fitting := registration_of(origin).algorithms):
        raise InputError(f"--from {start}: {name} trains another network. Use --algorithm {fitting[0]}.")
    runs = runs_in(out, wanted, resume, force, tasks.fingerprints_by_1_1)
    try:
        with open_executor(workers, dask) as executor:
            from .loop import train_all  # loads torch, so bad input is refused first

            train_all(tasks, runs, executor)
    except KeyboardInterrupt:
        pass  # every finished segment is on disk
    _report(runs)


def _algorithms_for(scenario: "Scenario", prefers_suites: bool = False) -> list[str]:
    """The algorithms whose networks play this kind of scenario, the default first."""
    fitting = [each for each in REGISTRY if each.network.kind == scenario.kind]
    fitting.sort(key=lambda each: prefers_suites and not each.network.takes_suites)
    return [name for each in fitting for name in each.algorithms]


def _check_fit(run: Run, scenarios: list["Scenario"], has_suite: bool) -> None:
    for scenario in scenarios:
        if run.algorithm not in (fitting := _algorithms_for(scenario)):
            raise InputError(
                f"{run.algorithm} cannot train on {scenario.name!r}, which takes --algorithm "
                f"{' or '.join(fitting)}. All scenarios of a run have to take the same one."
            )
        if has_suite and not run.network.takes_suites:
            raise InputError(
                f"{run.algorithm} plays every scenario in each update, and a suite has too many for that. "
                "Leave out --algorithm, or name a few of the suite's scenarios."
            )
        if run.network.shares_traffic and scenario.traffic.model == "sumo":
            raise InputError(
                f"{run.algorithm} plays many worlds in the same traffic, which SUMO cannot do. "
                'Train with traffic.model = "queues", and evaluate the result in SUMO.'
            )
    if run.warm_start and (policy := run.network.starts_as):
        raise InputError(f"`{run.algorithm}` starts as `{policy}` already, so it takes no --warm-start.")


def _starting_model(start: str | None) -> Model:
    if start is None:
        return Model({}, {})
    built_in = {each.name: each.network.folder for each in REGISTRY}
    if start not in built_in and not Path(start).exists():
        raise InputError(
            f"--from {start}: there is no such model. Give {', '.join(built_in)} or what `train` wrote."
        )
    return read_trained(built_in.get(start, Path(start)))


def _report(runs: dict[Path, Run]) -> None:
    trained = {folder: run for folder, run in runs.items() if run.curve}
    for folder, run in trained.items():
        means = {name: sum(scores) / len(scores) for name, scores in run.baselines.items()}
        untrained = f" Untrained, it scored {means.pop(UNTRAINED):.1f}." if UNTRAINED in means else ""
        floors = {name: means.pop(name) for name in run.network.floors if name in means}
        print(
            f"{printable(str(folder))} has trained for {run.steps:,} steps, "
            f"in {run.seconds:.0f} s ({run.cpu_s:.0f} s of CPU time).\n"
            f"  Its best weights, from step {run.best.steps:,}, score {run.best.score:.1f} "
            f"{run.network.unit} on the validation seeds.{untrained}\n"
            f"  On the same seeds, {_listed(means)}."
        )
        if floors:
            print(f"  Of the floors, {_listed(floors)}.")
        if unbeaten := [name for name, mean in floors.items() if run.best.score <= mean]:
            print(f"  It has not passed {' or '.join(unbeaten)}.")
        if run.best.steps == 0:
            print("  Its starting weights are still its best, so give it a larger --steps or --minutes.")
    if not all(run.is_over for run in runs.values()):
        advice = " Add --resume to the same command to continue." if trained else ""
        print(f"Interrupted.{advice}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED)
    model = printable(shlex.quote(str(next(iter(runs)) / POLICY_FILE)))
    print(f"To play it, give `run` or `evaluate` the option --policy {model}")


def _listed(means: dict[str, float]) -> str:
    return ", ".join(f"{name} scores {mean:.1f}" for name, mean in means.items())

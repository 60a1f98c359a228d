"""`caev-gym train`. The command line imports this at every start, so what is slow is imported inside."""

import math
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from caev_gym.cli.options import Dask, Force, Settings, Workers, is_given, parse_settings
from caev_gym.cli.output import INTERRUPTED, printable
from caev_gym.errors import InputError

from ..extras import require_rl
from .run import DEFAULT_DAY_STEPS, DEFAULT_STEPS, UNTRAINED, USUAL_ALGORITHMS, Algorithm, Run

if TYPE_CHECKING:
    from caev_gym import Scenario

    from ..model_file import Model


def train(
    context: typer.Context,
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...", help="Built-in names or files. Each gets an equal share of training."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the model, its curve and its logs here.")],
    steps: Annotated[
        int | None,
        typer.Option(
            min=1,
            help=f"Stop after so many steps. [default: {DEFAULT_STEPS}, or {DEFAULT_DAY_STEPS} on a day]",
        ),
    ] = None,
    minutes: Annotated[float | None, typer.Option(help="Stop after this much training time in all.")] = None,
    seeds: Annotated[
        list[int] | None,
        typer.Option(
            "--seed", min=0, help="Repeat this to train several models, each in DIR/seed-N. [default: 0]"
        ),
    ] = None,
    algorithm: Annotated[
        Algorithm,
        typer.Option(
            help="`turn-ppo` trains the network of `learned-v2`, `evolution` that of `day-learned`, and the "
            "others that of `learned`. On a working day the default is `evolution`."
        ),
    ] = Algorithm.MASKED_PPO,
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
    from caev_gym.scenario.load import load_scenario

    from .checkpoint import runs_in

    if minutes is not None and not 0 < minutes < math.inf:
        raise InputError(f"--minutes is a finite number above 0, not {minutes}.")
    loaded = [load_scenario(scenario, parse_settings(settings)) for scenario in scenarios]
    if loaded[0].day and not is_given(context, "algorithm"):
        algorithm = Algorithm.EVOLUTION
    _check_fit(algorithm, warm_start, loaded)
    origin, fingerprints = _starting_model(start), [scenario.fingerprint for scenario in loaded]
    wanted = [
        Run(
            commands=[*origin.note.get("commands", []), shlex.join(["caev-gym", *sys.argv[1:]])],
            scenarios=fingerprints,
            algorithm=algorithm.value,
            seed=seed,
            warm_start=warm_start,
            budget_steps=steps,
            budget_s=None if minutes is None else 60 * minutes,
            weights={name: array for name, array in origin.arrays.items() if "/" not in name},
        )
        for seed in dict.fromkeys(seeds or [0])
    ]
    if start is not None and origin.note["format"] != wanted[0].format:
        fitting = USUAL_ALGORITHMS[origin.note["format"]]
        raise InputError(f"--from {start}: {algorithm} trains another network. Use --algorithm {fitting}.")
    runs = runs_in(out, wanted, resume, force)
    try:
        with open_executor(workers, dask) as executor:
            from .loop import train_all  # loads torch, so bad input is refused first

            train_all(loaded, runs, executor)
    except KeyboardInterrupt:
        pass  # every finished segment is on disk
    _report(runs)


def _check_fit(algorithm: Algorithm, warm_start: bool, scenarios: list["Scenario"]) -> None:
    for scenario in scenarios:
        if (scenario.day is not None) != (algorithm == Algorithm.EVOLUTION):
            raise InputError(
                f"{algorithm} cannot train on {scenario.name!r}. `evolution` trains on working days, "
                "and the other algorithms on all other scenarios."
            )
        if algorithm == Algorithm.TURN_PPO and scenario.traffic.model == "sumo":
            raise InputError(
                f"{algorithm} plays many worlds in the same traffic, which SUMO cannot do. "
                'Train with traffic.model = "queues", and evaluate the result in SUMO.'
            )
    if warm_start and algorithm == Algorithm.EVOLUTION:
        raise InputError("`evolution` starts as `day-rule` already, so it takes no --warm-start.")


def _starting_model(start: str | None) -> "Model":
    from ..model_file import Model
    from ..models import BUILT_IN, read_trained

    if start is None:
        return Model({}, {})
    if start not in BUILT_IN and not Path(start).exists():
        raise InputError(
            f"--from {start}: there is no such model. Give {', '.join(BUILT_IN)} or what `train` wrote."
        )
    return read_trained(BUILT_IN.get(start, Path(start)))


def _report(runs: dict[Path, Run]) -> None:
    from ..model_file import POLICY_FILE

    trained = {folder: run for folder, run in runs.items() if run.curve}
    for folder, run in trained.items():
        means = {name: sum(scores) / len(scores) for name, scores in run.baselines.items()}
        untrained = f" Untrained, it scored {means.pop(UNTRAINED):.1f}." if UNTRAINED in means else ""
        rivals = [f"{name} scores {mean:.1f}" for name, mean in means.items()]
        print(
            f"{printable(str(folder))} has trained for {run.steps:,} steps, "
            f"in {run.seconds:.0f} s ({run.cpu_s:.0f} s of CPU time).\n"
            f"  Its best weights, from step {run.best.steps:,}, score {run.best.score:.1f} {run.unit} "
            f"on the validation seeds.{untrained}\n"
            f"  On the same seeds, {', '.join(rivals)}."
        )
        if run.best.steps == 0:
            print("  Its starting weights are still its best, so give it a larger --steps or --minutes.")
    if not all(run.is_over for run in runs.values()):
        advice = " Add --resume to the same command to continue." if trained else ""
        print(f"Interrupted.{advice}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED)
    model = printable(shlex.quote(str(next(iter(runs)) / POLICY_FILE)))
    print(f"To play it, give `run` or `evaluate` the option --policy {model}")

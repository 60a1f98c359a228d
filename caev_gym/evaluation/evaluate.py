"""Playing every policy on every seed, and storing the results."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..audit.audit import require_audit
from ..errors import InputError
from ..policies.named import NamedPolicy, Policies, named_policies, with_varied_options
from ..policies.options import Options
from ..policies.registry import env_id_of
from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.model import Scenario
from ..scenario.suites import ScenarioSources, is_suite, load_scenarios
from ..seeds import EVALUATION_SEEDS_FROM, checked_seed
from ..simulation.simulators import require_simulator
from .comparison import Comparison
from .jobs import Job, Row, check_values
from .methods import Methods, runs_of
from .parallel.scheduling import finish_jobs
from .report.notes import LAYOUTS, count_of
from .report.terminal import failure_lines, progress_bar
from .result import Evaluation, episode_table
from .storage.export import PooledReport, Report, ScenarioReports, write_files
from .storage.journal import Journal, locked

AnyReport = TypeVar("AnyReport", bound=Report)

_MOST_SEEDS = 100_000
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PlayOptions:
    """The options of `evaluate` and its command that say where to play, and what to keep."""

    executor: Executor | None = None
    bound: bool = True
    out: str | os.PathLike[str] | None = None
    resume: bool = False
    force: bool = False
    figures: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                f"executor is an Executor, such as a Dask client's get_executor(), not {self.executor!r}."
            )
        if self.resume and self.out is None:
            raise InputError("--resume needs the folder to resume from. Give it with --out (out= in Python).")
        if self.figures and self.out is None:
            raise InputError("--figures needs a folder to write them in. Give it with --out.")
        if self.resume and self.force:
            raise InputError(
                "Give --resume to reuse stored episodes, or --force to replace them, and not both."
            )


def evaluate(
    policies: Policies,
    scenario: ScenarioSource,
    seeds: int | Iterable[int],
    executor: Executor | None = None,
    *,
    bound: bool = True,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    resume: bool = False,
) -> Evaluation:
    """Play every policy on every seed of a scenario.

    Args:
        policies: Names, models' paths or factories, in a list or in a dict that names them. Options follow a
            name or a path, as in `"rcsp-mpc,plan_every_s=60"`.
        scenario: A built-in name, a path or a `Scenario`.
        seeds: The seeds, or how many of the evaluation seeds to take.
        executor: Where to play them. The results are the same on any.
        bound: Whether to work out each episode's `upper_bound`. There is none in SUMO or in a working day.
        out: A folder for the CSV, JSON and report. The episodes of built-in policies and model files that
            are already there are reused, if nothing that decides them has changed.
        progress: Whether to show a bar on standard error.
        resume: Whether to reuse also the stored episodes of your own policies and traffic models. You vouch
            that neither their code nor anything that it reads has changed.

    Returns:
        Every episode's totals, and their summary. A policy that raises is reported there, and stops nothing.

    Raises:
        InputError: An argument is wrong, or `out` cannot be written, is in use or holds another comparison.
    """
    options = PlayOptions(executor, bound, out, resume, progress=progress)
    scenarios = [load_scenario(scenario)]
    [evaluation] = play(named_policies(policies), scenarios, seeds, options, ScenarioReports).evaluations
    for line in failure_lines(evaluation.episodes):
        _log.warning("%s", line)
    return evaluation


def compare(
    methods: Methods,
    scenarios: ScenarioSources,
    seeds: int | Iterable[int],
    executor: Executor | None = None,
    *,
    bound: bool = True,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    resume: bool = False,
) -> Comparison:
    """Play every training run of every method on every seed of several scenarios.

    Args:
        methods: A list of policies as `evaluate` takes them, or a dict from a method's name to a policy or to
            a list of its training runs. A folder of runs called `seed-N` stands for that list.
        scenarios: A suite's name, or a list of scenarios.
        seeds: The seeds, or how many of the evaluation seeds to take. Every scenario gets the same ones.
        executor: As in `evaluate`.
        bound: As in `evaluate`.
        out: As in `evaluate`. `Comparison.load` opens the folder.
        progress: As in `evaluate`.
        resume: As in `evaluate`.

    Returns:
        Every episode's totals, and their summary. A policy that raises is reported there, and stops nothing.

    Raises:
        InputError: An argument is wrong, or `out` cannot be written, is in use or holds another comparison.
    """
    options = PlayOptions(executor, bound, out, resume, progress=progress)
    suite = str(scenarios) if is_suite(scenarios) else None
    comparison = play_methods(methods, load_scenarios(scenarios), seeds, options, suite).comparison
    for line in failure_lines(comparison.episodes):
        _log.warning("%s", line)
    return comparison


def play_methods(
    methods: Methods,
    scenarios: Sequence[Scenario],
    seeds: int | Iterable[int],
    options: PlayOptions,
    suite: str | None = None,
) -> PooledReport:
    """Play each run of each method, and pool the scenarios."""
    if len({scenario.kind for scenario in scenarios}) > 1:
        raise InputError("A working day's score is in money, so it cannot be pooled with scores in kWh.")
    policies, runs = runs_of(methods)
    name = suite or _title(scenarios)
    towns = [scenario.network.name for scenario in scenarios]

    def report(evaluations: list[Evaluation]) -> PooledReport:
        return PooledReport(evaluations, Comparison._of(name, evaluations, towns, runs))

    return play(policies, scenarios, seeds, options, report, title=name)


def play(
    policies: list[NamedPolicy],
    scenarios: Sequence[Scenario],
    seeds: int | Iterable[int],
    options: PlayOptions,
    report: Callable[[list[Evaluation]], AnyReport],
    *,
    title: str | None = None,
    varied: Mapping[str, Options] | None = None,
) -> AnyReport:
    """Evaluate on several scenarios, which share one folder, and make a `report` of them.

    With a `title`, messages speak of the scenarios as one. `varied` holds further options for the policies,
    by a scenario's name, which has to state them.
    """
    by_name = _scenarios_by_name(scenarios)
    seeds = _checked_seeds(seeds)
    players = {name: with_varied_options(policies, (varied or {}).get(name, {})) for name in by_name}
    _check_playable(by_name, players)
    jobs = _jobs(scenarios, policies, seeds, options.bound, title)
    out = None if options.out is None else Path(options.out)
    with locked(out) if out else nullcontext():
        journal = out and Journal(out, by_name, policies, seeds, force=options.force, resume=options.resume)
        rows = journal.reuse(jobs, title) if journal else {}
        left = [job for job in jobs if job not in rows]
        with progress_bar(title or _title(scenarios), len(rows), len(jobs), options.progress) as advance:
            for job, row in finish_jobs(by_name, players, left, options.executor):
                rows[job] = row
                if journal:
                    journal.add(job, row)
                advance()
        result = report([_evaluation(scenario, policies, seeds, rows) for scenario in scenarios])
        if out:
            write_files(out, result, options.figures, force=options.force)
    return result


def _title(scenarios: Sequence[Scenario]) -> str:
    return scenarios[0].name if len(scenarios) == 1 else count_of(len(scenarios), "scenario")


def _check_playable(scenarios: dict[str, Scenario], players: dict[str, list[NamedPolicy]]) -> None:
    """Refuse what would stop every episode. Each policy is built once for each set of its options."""
    with_options = {}
    for name, scenario in scenarios.items():
        require_simulator(scenario)
        require_audit(scenario)
        for policy in players[name]:
            env_id_of(policy.factory, scenario, policy.name)
            if policy.options:
                with_options[policy.name, repr(policy.options)] = policy.factory, scenario
    for factory, scenario in with_options.values():
        check_values(factory, scenario)


def _jobs(
    scenarios: Sequence[Scenario],
    policies: list[NamedPolicy],
    seeds: list[int],
    bound: bool,
    title: str | None,
) -> list[Job]:
    """Each policy's episode on each seed of each scenario, and its bound where there is one."""
    in_sumo = [scenario.name for scenario in scenarios if scenario.traffic.model == "sumo"]
    if bound and in_sumo:
        names = title or ", ".join(in_sumo)
        _log.warning("There is no bound in SUMO, so no score on %s is given as a share of one.", names)
    jobs = []
    for scenario in scenarios:
        wanted: list[str | None] = [policy.name for policy in policies]
        if bound and scenario.name not in in_sumo and "share_of_bound" in LAYOUTS[scenario.kind].headline:
            wanted.append(None)
        jobs += [Job(scenario.name, policy, seed) for seed in seeds for policy in wanted]
    return jobs


def _evaluation(
    scenario: Scenario, policies: list[NamedPolicy], seeds: list[int], rows: dict[Job, Row]
) -> Evaluation:
    jobs = (Job(scenario.name, policy.name, seed) for policy in policies for seed in seeds)
    episodes = [job._asdict() | rows[job] | rows.get(job._replace(policy=None), {}) for job in jobs]
    return Evaluation(scenario.model_dump(mode="json"), episode_table(episodes))


def _scenarios_by_name(given: Sequence[Scenario]) -> dict[str, Scenario]:
    if not given:
        raise InputError("Give at least one scenario.")
    scenarios: dict[str, Scenario] = {}
    for scenario in given:
        if scenario.name in scenarios:
            raise InputError(f"Two scenarios are called {scenario.name!r}. Give one of them another `name`.")
        scenarios[scenario.name] = scenario
    return scenarios


def _checked_seeds(seeds: int | Iterable[int]) -> list[int]:
    if isinstance(seeds, int | np.integer):
        seeds = range(EVALUATION_SEEDS_FROM, EVALUATION_SEEDS_FROM + int(seeds))
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds is a list of whole numbers, or how many to take, not {seeds!r}.")
    checked = [checked_seed(seed) for seed in islice(seeds, _MOST_SEEDS + 1)]
    if not 0 < len(checked) <= _MOST_SEEDS:
        raise InputError(f"An evaluation takes from 1 to {_MOST_SEEDS:,} seeds.")
    seed, times = Counter(checked).most_common(1)[0]
    if times > 1:
        raise InputError(f"seeds: {seed} comes twice, which would make the intervals too narrow.")
    return checked

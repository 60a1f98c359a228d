"""Playing every policy on every seed, and storing the results."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import nullcontext
from itertools import islice
from pathlib import Path

import numpy as np

from ..audit.audit import require_audit
from ..errors import InputError
from ..policies.named import NamedPolicy, Policies, named_policies, with_varied_options
from ..policies.options import Options
from ..policies.registry import env_id_of
from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.model import Scenario
from ..seeds import EVALUATION_SEEDS_FROM, checked_seed
from ..simulation.simulators import require_simulator
from .jobs import EvaluationSpec, Job, check_values
from .parallel.scheduling import finish_jobs
from .report.notes import LAYOUTS
from .report.terminal import failure_lines, progress_bar
from .result import Evaluation, episode_table
from .storage.export import ComparisonReport, Report, write_files
from .storage.journal import Journal, locked

_MOST_SEEDS = 100_000
_log = logging.getLogger(__name__)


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
    folder = None if out is None else Path(out)
    [evaluation] = compare(
        policies, [scenario], seeds, executor, bound=bound, out=folder, progress=progress, resume=resume
    )
    for line in failure_lines(evaluation.episodes):
        _log.warning("%s", line)
    return evaluation


def compare(
    policies: Policies,
    sources: Iterable[ScenarioSource],
    seeds: int | Iterable[int],
    executor: Executor | None = None,
    *,
    bound: bool = True,
    out: Path | None = None,
    progress: bool = False,
    force: bool = False,
    resume: bool = False,
    figures: str | None = None,
    report: Callable[[list[Evaluation]], Report] = ComparisonReport,
    varied: Mapping[str, Options] | None = None,
) -> list[Evaluation]:
    """Evaluate on several scenarios, which share one folder.

    `report` makes the files for people to read, and `figures` is a format in which to write its figures.
    `varied` holds further options for the policies, by a scenario's name, which has to state them.
    """
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor is an Executor, such as a Dask client's get_executor(), not {executor!r}."
        )
    if resume and out is None:
        raise InputError("--resume needs the folder to resume from. Give it with --out (out= in Python).")
    if figures and out is None:
        raise InputError("--figures needs a folder to write them in. Give it with --out.")
    if resume and force:
        raise InputError("Give --resume to reuse stored episodes, or --force to replace them, and not both.")
    scenarios = _scenarios_by_name(sources)
    named = named_policies(policies)
    seeds = _checked_seeds(seeds)
    players = {name: with_varied_options(named, (varied or {}).get(name, {})) for name in scenarios}
    _check_playable(scenarios, players)
    with locked(out) if out else nullcontext():
        journal = Journal(out, scenarios, named, seeds, force=force, resume=resume) if out else None
        evaluations = [
            _play(scenario, players[name], seeds, executor, journal, bound, progress)
            for name, scenario in scenarios.items()
        ]
        if out is not None:
            write_files(out, evaluations, report(evaluations), figures, force=force)
    return evaluations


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


def _play(
    scenario: Scenario,
    policies: list[NamedPolicy],
    seeds: list[int],
    executor: Executor | None,
    journal: Journal | None,
    bound: bool,
    progress: bool,
) -> Evaluation:
    """Play the jobs of one scenario that the journal lacks."""
    name = scenario.name
    if bound and scenario.traffic.model == "sumo":
        _log.warning("There is no bound in SUMO, so no score on %s is given as a share of one.", name)
        bound = False
    bound = bound and "share_of_bound" in LAYOUTS[scenario.kind].headline
    spec = EvaluationSpec(scenario, {policy.name: policy.factory for policy in policies})
    wanted = [*spec.factories, None] if bound else [*spec.factories]
    jobs = [Job(seed, policy) for seed in seeds for policy in wanted]
    rows = journal.reuse(name, jobs) if journal else {}
    with progress_bar(name, len(rows), len(jobs), progress) as advance:
        for job, row in finish_jobs(spec, policies, [job for job in jobs if job not in rows], executor):
            rows[job] = row
            if journal:
                journal.add(name, job, row)
            advance()
    episodes = [
        {"scenario": name, **job._asdict(), **rows[job], **rows.get(Job(job.seed, None), {})}
        for job in (Job(seed, policy) for policy in spec.factories for seed in seeds)
    ]
    return Evaluation(scenario.model_dump(mode="json"), episode_table(episodes))


def _scenarios_by_name(sources: Iterable[ScenarioSource]) -> dict[str, Scenario]:
    scenarios: dict[str, Scenario] = {}
    for scenario in map(load_scenario, sources):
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

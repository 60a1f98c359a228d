"""Comparing policies on the same seeds."""

import logging
import os
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import islice
from pathlib import Path

import numpy as np

from ..audit.audit import require_audit
from ..bound.upper_bound import has_hindsight
from ..errors import InputError
from ..files import writing_in
from ..policies.named import Policies, named_policies
from ..policies.registry import env_id_of
from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.model import Scenario
from ..seeds import EVALUATION_SEEDS_FROM, checked_seed
from ..simulation.simulators import require_simulator
from .jobs import EvaluationSpec, Job, Row
from .parallel.scheduling import finish_jobs
from .report.progress import progress_bar
from .report.terminal import failure_lines
from .result import Evaluation, episode_table
from .storage.export import SWEEP_FILE, write_files
from .storage.journal import Journal

__all__ = ["Evaluation", "compare", "evaluate", "play_all"]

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
) -> Evaluation:
    """Play every policy on every seed of a scenario.

    Args:
        policies: Names, models' paths or factories, in a list or in a dict that names them.
        scenario: A built-in name, a path or a `Scenario`.
        seeds: The seeds, or how many of the evaluation seeds to take.
        executor: Where to play them. The results are the same on any.
        bound: Whether to work out each episode's `upper_bound`. There is none in SUMO or in a working day.
        out: A folder for the CSV, JSON and report. Episodes that are already there are reused if nothing that
            decides them has changed.
        progress: Whether to show a bar on standard error.

    Returns:
        Every episode's totals, and their summary. A policy that raises is reported there, and stops nothing.

    Raises:
        InputError: An argument is wrong, or `out` cannot be written or holds a different comparison.
    """
    folder = None if out is None else Path(out)
    [evaluation] = compare(policies, [scenario], seeds, executor, bound=bound, out=folder, progress=progress)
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
) -> list[Evaluation]:
    """`evaluate` for several scenarios, which share one folder."""
    evaluations = play_all(
        policies, sources, seeds, executor, bound=bound, out=out, progress=progress, force=force
    )
    if out is not None:
        write_files(out, evaluations)
        if force:  # the table of a sweep that this replaces would pass for its own
            with writing_in(out):
                (out / SWEEP_FILE).unlink(missing_ok=True)
    return evaluations


def play_all(
    policies: Policies,
    sources: Iterable[ScenarioSource],
    seeds: int | Iterable[int],
    executor: Executor | None,
    *,
    bound: bool,
    out: Path | None,
    progress: bool,
    force: bool,
) -> list[Evaluation]:
    """In `out` it keeps only the journal."""
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor is an Executor, such as a Dask client's get_executor(), not {executor!r}."
        )
    scenarios, named, seeds = _named(sources), named_policies(policies), _checked_seeds(seeds)
    for scenario in scenarios.values():
        require_simulator(scenario)
        require_audit(scenario)
        for policy in named:
            env_id_of(policy.factory, scenario, policy.name)
    journal = None if out is None else Journal(out, scenarios, named, seeds, force)
    factories = {policy.name: policy.factory for policy in named}
    names = list(factories)
    evaluations = []
    for name, scenario in scenarios.items():
        if bound and not has_hindsight(scenario) and not scenario.day:
            _log.warning("There is no bound in SUMO, so no score on %s is given as a share of one.", name)
        wanted = [*names, None] if bound and has_hindsight(scenario) else [*names]
        jobs = [Job(seed, policy) for seed in seeds for policy in wanted]
        rows = journal.reuse(name, jobs) if journal else {}
        spec = EvaluationSpec(scenario, factories, is_watched=bool(journal and journal.has_user_code))
        with progress_bar(name, len(rows), len(jobs), progress) as advance:
            for job, row in finish_jobs(spec, named, [job for job in jobs if job not in rows], executor):
                rows[job] = row
                if journal:
                    journal.add(name, job, row)
                advance()
        table = episode_table(_joined(name, names, seeds, rows))
        evaluations.append(Evaluation(scenario.model_dump(mode="json"), table))
    return evaluations


def _joined(scenario: str, policies: list[str], seeds: list[int], rows: dict[Job, Row]) -> list[Row]:
    return [
        {"scenario": scenario, "policy": policy, "seed": seed}
        | rows[Job(seed, policy)]
        | rows.get(Job(seed, None), {})
        for policy in policies
        for seed in seeds
    ]


def _named(sources: Iterable[ScenarioSource]) -> dict[str, Scenario]:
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

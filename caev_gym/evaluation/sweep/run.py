"""Playing a sweep, and writing its files."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

from ...policies.named import Policies
from ..evaluate import Evaluation, compare
from ..storage.export import REPORT_FILE, SWEEP_FILE
from .page import sweep_page
from .result import Sweep
from .settings import Setting


def run_sweep(
    policies: Policies,
    settings: list[Setting],
    seeds: int | Iterable[int],
    executor: Executor | None,
    out: Path,
    *,
    bound: bool = False,
    force: bool = False,
    resume: bool = False,
) -> Sweep:
    """Play a sweep as an evaluation of several scenarios, so that its folder resumes and opens like one."""

    def pages(evaluations: list[Evaluation]) -> dict[str, str]:
        sweep = Sweep(settings, evaluations)
        return {REPORT_FILE: sweep_page(sweep), SWEEP_FILE: sweep.csv()}

    scenarios = [setting.scenario for setting in settings]
    play = partial(compare, bound=bound, out=out, progress=True, force=force, resume=resume, pages=pages)
    return Sweep(settings, play(policies, scenarios, seeds, executor))

"""Playing a sweep, and writing its files."""

from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path

from ...errors import InputError
from ...policies.named import Policies
from ..evaluate import play_all
from ..storage.export import REPORT_FILE, SWEEP_FILE, write_files
from ..storage.journal import JOURNAL_FILE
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
) -> Sweep:
    """Its folder is that of an evaluation of several scenarios, so it resumes and opens like one."""
    if not force and (out / SWEEP_FILE).exists() and not (out / JOURNAL_FILE).exists():
        raise InputError(f"{out}: it already holds {SWEEP_FILE}. Choose another folder, or use --force.")
    scenarios = [setting.scenario for setting in settings]
    evaluations = play_all(
        policies, scenarios, seeds, executor, bound=bound, out=out, progress=True, force=force
    )
    sweep = Sweep(settings, evaluations)
    write_files(out, evaluations, {REPORT_FILE: sweep_page(sweep), SWEEP_FILE: sweep.csv()})
    return sweep

"""Make the manual's page of results, its picture, the full report, and the file of figures behind them.

    python -m tools.results --workers 2        # play the test suite and every bundled scenario
    python -m tools.results towns-test city    # play only these, and keep the figures of the others
    python -m tools.results --render           # play nothing, and write them from docs/results.json

Episodes are kept in `--store`, so an interrupted run goes on where it stopped.
"""

import argparse
import hashlib
import io
from concurrent.futures import Executor
from pathlib import Path

import pandas as pd

from caev_gym import InputError, __version__, compare, evaluate, load_scenario
from caev_gym.cli.comparing import SUITE_EPISODES
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.evaluation.report.notes import failure_notes
from caev_gym.files import write_together
from caev_gym.scenario.load import built_in_scenarios
from caev_gym.viz.style import save_png

from . import records
from .page import page, picture
from .records import NOT_HERE, POLICIES, REPORT, SUITE, Results
from .report import report

ROOT = Path(__file__).resolve().parents[2]
EPISODES = 200


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenarios", nargs="*", help="the ones to play; by default, all that are bundled")
    parser.add_argument("--render", action="store_true", help="play nothing")
    parser.add_argument("--episodes", type=int, help="by default as many as last time")
    parser.add_argument(
        "--policies", nargs="+", default=POLICIES, help="the others are compared with the first"
    )
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--store", type=Path, default=ROOT / "out" / "results")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help=f"{REPORT} is written beside it")
    arguments = parser.parse_args()
    if arguments.render and arguments.scenarios:
        parser.error("--render plays nothing, so it takes no scenarios")

    bundled = [SUITE, *(name for name in built_in_scenarios() if name not in NOT_HERE)]
    with open_executor(arguments.workers, None) as executor:
        for name in [] if arguments.render else arguments.scenarios or bundled:
            play = with_suite if name == SUITE else with_scenario
            records.write(arguments.docs, play(records.read(arguments.docs), name, arguments, executor))
    render(arguments.docs)
    print(f"Wrote {arguments.docs / 'results.md'} and {arguments.docs.parent / REPORT}")


def with_suite(
    stored: Results, name: str, arguments: argparse.Namespace, executor: Executor | None
) -> Results:
    count = arguments.episodes or stored.suite.get("episodes", SUITE_EPISODES)
    store = folder_for(arguments.store, name, count, arguments.policies)
    episodes = compare(arguments.policies, name, count, executor, out=store, progress=True).episodes
    require_no_failure(episodes)
    return stored._replace(suite=records.suite_record_of(episodes))


def with_scenario(
    stored: Results, name: str, arguments: argparse.Namespace, executor: Executor | None
) -> Results:
    count = arguments.episodes or stored.scenarios.get(name, {}).get("episodes", EPISODES)
    scenario = load_scenario(name)
    store = folder_for(arguments.store, name, scenario.fingerprint, count, arguments.policies)
    players = records.players(name, arguments.policies)
    result = evaluate(players, scenario, count, executor, out=store, progress=True)
    require_no_failure(result.episodes)
    return stored._replace(scenarios=stored.scenarios | {name: records.record_of(result)})


def folder_for(store: Path, name: str, *run: object) -> Path:
    """A folder refuses a run that differs from its own, so each kind of run has one."""
    return store / f"{name}-{hashlib.sha256(repr([__version__, *run]).encode()).hexdigest()[:8]}"


def require_no_failure(episodes: pd.DataFrame) -> None:
    if failures := failure_notes(episodes):
        raise SystemExit("\n".join(failures))


def render(docs: Path) -> None:
    results = records.read(docs)
    if not results.scenarios:
        raise SystemExit(f"{docs / 'results.json'} holds no scenario's results to draw.")
    save_png(picture(results.scenarios), image := io.BytesIO())
    write_together(docs / "img", {"results.png": image.getvalue()})
    write_together(docs, {"results.md": page(results)})
    write_together(docs.parent / REPORT.parent, {REPORT.name: report(results)})


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        raise SystemExit(f"Error: {error}") from None

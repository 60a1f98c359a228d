"""Make the manual's results page, and the scores that CI replays.

    python tools/results.py --workers 2

Episodes are kept in `--store`, so a second run plays only the policies that have changed.
"""

import argparse
import json
import logging
import os
import platform
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from caev_gym import Evaluation, __version__, evaluate
from caev_gym.evaluation.evaluate import compare
from caev_gym.evaluation.measures import MEASURES
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.evaluation.report.cells import NOTHING, cell, verdict
from caev_gym.evaluation.report.notes import bound_note, failure_notes, seeds_note
from caev_gym.evaluation.storage.journal import JOURNAL_FILE
from caev_gym.files import whole_file
from caev_gym.policies.registry import policy_factory

ROOT = Path(__file__).resolve().parent.parent
SCENARIOS = ["paper", "scarce-plugs", "rush-hour", "low-battery", "short-notice", "districts", "city"]
REFERENCE, RIVAL, LEARNED, ORACLE = "rcsp-mpc", "assignment", "learned", "oracle"
POLICIES = [REFERENCE, "rcsp-mpc-live", "random", "send-all", "nearest", RIVAL, "lookahead", LEARNED, ORACLE]
REPLAYED_SEEDS = 2

Results = dict[str, Evaluation]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--episodes", type=int, default=200, help="seeds of each Monaco scenario")
    parser.add_argument("--city-episodes", type=int, default=5, help="seeds of city; 0 leaves it out")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--store", type=Path, default=ROOT / "out" / "results")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs")
    arguments = parser.parse_args()

    counts = dict.fromkeys(SCENARIOS, arguments.episodes) | {"city": arguments.city_episodes}
    with open_executor(arguments.workers, None) as executor:
        results = play_all({name: n for name, n in counts.items() if n}, arguments.store, executor)
    if failures := [note for result in results.values() for note in failure_notes(result.episodes)]:
        raise SystemExit("\n".join(failures))
    arguments.docs.mkdir(parents=True, exist_ok=True)
    for name, text in {"results.md": page(results), "results.json": first_scores(results)}.items():
        with whole_file(arguments.docs / name) as scratch:
            scratch.write_text(text, encoding="utf-8")
        print(f"Wrote {arguments.docs / name}")


def play_all(counts: dict[str, int], store: Path, executor: Executor | None) -> Results:
    policies, results = [name for name in POLICIES if loads(name)], {}
    for name, count in counts.items():
        was_stored = (store / name / JOURNAL_FILE).exists()
        [results[name]] = compare(
            policies, [name], count, executor, out=store / name, progress=True, force=True
        )
        if was_stored and name != "city" and not replays(name, results[name]):
            logging.warning("The stored episodes of %s no longer replay, so all are played again.", name)
            for stale in counts:
                (store / stale / JOURNAL_FILE).unlink(missing_ok=True)
            return play_all(counts, store, executor)
    return results


def loads(policy: str) -> bool:
    try:
        policy_factory(policy)
    except (ImportError, AttributeError, OSError) as error:
        logging.warning("Leaving out %s, which does not load: %s", policy, error)
        return False
    return True


def replays(name: str, result: Evaluation) -> bool:
    """The store notices a changed policy or scenario by itself, but not a changed simulator."""
    stored = result.episodes.drop_duplicates("policy")
    fresh = evaluate(list(stored["policy"]), name, 1).episodes
    return bool(np.allclose(stored[["score", "bound"]], fresh[["score", "bound"]], 0, 1e-9, equal_nan=True))


def first_scores(results: Results) -> str:
    scenarios = {}
    for name, result in results.items():
        rows = result.episodes.groupby("policy", sort=False).head(REPLAYED_SEEDS).round(6)
        scenarios[name] = {
            "seeds": rows["seed"].unique().tolist(),
            "bounds": rows.drop_duplicates("seed")["bound"].tolist(),
            "scores": {policy: own["score"].tolist() for policy, own in rows.groupby("policy", sort=False)},
        }
    return json.dumps({"format": 1, "scenarios": scenarios}, indent=1) + "\n"


def page(results: Results) -> str:
    parts = [
        "# Results",
        f"`python tools/results.py` writes this page, with caev-gym {__version__}. Every policy plays the "
        "same evaluation seeds, which training never uses. Brackets hold 95% intervals, and differences are "
        "paired seed by seed. [Evaluation](evaluation.md) defines the measures and the bound. "
        "[results.json](results.json) holds the first seeds' scores, and CI replays those on Monaco.",
        *overview(results),
        *learned_section(results),
    ]
    for name, result in results.items():
        parts += scenario_section(name, result)
    parts.append(
        f"Decision times are medians, measured on {os.cpu_count()} {platform.machine()} cores with Python "
        f"{platform.python_version()}. That of `{ORACLE}` includes solving the bound."
    )
    return "\n\n".join(parts) + "\n"


def overview(results: Results) -> list[str]:
    summaries = {name: result.summary() for name, result in results.items()}
    policies = next(iter(summaries.values())).index
    best = {
        name: summary["score"].drop(ORACLE, errors="ignore").idxmax() for name, summary in summaries.items()
    }

    def share(name: str, policy: str) -> str:
        value = cell(summaries[name].loc[policy], "share_of_bound")[0]
        return f"**{value}**" if best[name] == policy else value

    rows = [[f"`{policy}`", *(share(name, policy) for name in summaries)] for policy in policies]
    rows.append(["Seeds", *(str(summary["episodes"].iloc[0]) for summary in summaries.values())])
    return [
        "## Share of the bound",
        f"In percent. `{ORACLE}` knows the future. The highest mean among the others is bold, whether or not "
        "its lead is significant.",
        table(["Policy", *(f"[{name}](#{name})" for name in summaries)], rows),
    ]


def learned_section(results: Results) -> list[str]:
    if not all(LEARNED in set(result.episodes["policy"]) for result in results.values()):
        return []
    rows = []
    for name, result in results.items():
        rows.append([f"`{name}`"])
        for other in (REFERENCE, RIVAL):
            row = result.summary(versus=other).loc[LEARNED]
            rows[-1] += [estimate(row, "share_of_bound_diff"), verdict(row)]
    return [
        f"## `{LEARNED}` against the rules",
        f"The share of `{LEARNED}` less the other policy's, in points of the bound. It is better or worse "
        "when the paired interval of the score leaves out 0.",
        table(["Scenario", f"Less `{REFERENCE}`", "Verdict", f"Less `{RIVAL}`", "Verdict"], rows),
    ]


def scenario_section(name: str, result: Evaluation) -> list[str]:
    rows = [(f"`{policy}`", row) for policy, row in result.summary().iterrows()]
    scores = [
        [policy, estimate(row, "score"), estimate(row, "share_of_bound")]
        + ([estimate(row, "score_diff"), verdict(row)] if index else [NOTHING, NOTHING])
        for index, (policy, row) in enumerate(rows)
    ]
    parts = [
        f"## {name}",
        f"{result.scenario['description']} {seeds_note(result.episodes)}. {bound_note(result.episodes)}",
        table(["Policy", "Score", "Of bound %", f"Score less {rows[0][0]}", "Verdict"], scores),
    ]
    others = [measure for measure in MEASURES if measure not in ("score", "share_of_bound")]
    for some in (others[:4], others[4:]):
        cells = [[policy, *(estimate(row, measure) for measure in some)] for policy, row in rows]
        parts.append(table(["Policy", *(MEASURES[measure].label for measure in some)], cells))
    return parts


def estimate(row: object, name: str) -> str:
    return " ".join(cell(row, name)).strip()


def table(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])


if __name__ == "__main__":
    main()

"""The sentences that go with a comparison's tables."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..result import Evaluation

_SEEDS_SHOWN, _ERRORS_SHOWN = 5, 3


def seeds_note(evaluation: "Evaluation") -> str:
    seeds = evaluation.episodes["seed"].unique().tolist()
    if len(seeds) == 1:
        return f"1 episode, seed {seeds[0]}"
    if seeds == list(range(seeds[0], seeds[0] + len(seeds))):
        return f"{len(seeds):,} episodes, seeds {seeds[0]} to {seeds[-1]}"
    return f"{len(seeds):,} episodes, seeds {_listed(seeds)}"


def bound_note(evaluation: "Evaluation") -> str:
    episodes = evaluation.episodes.drop_duplicates("seed")
    if episodes["bound"].isna().any():
        return ""
    scale = episodes["bound"].abs().clip(lower=1.0)
    gap = (episodes["bound_gap"] * scale).sum() / scale.sum()
    return f"The bound averages {episodes['bound'].mean():z.1f} (gap {gap:.1%})."


def failure_notes(evaluation: "Evaluation") -> list[str]:
    """For each policy that failed: how often, on which seeds, and why."""
    notes = []
    for policy, rows in evaluation.episodes.groupby("policy", sort=False):
        failed = rows[rows["error"] != ""]
        if len(failed):
            notes.append(
                f"{policy} failed in {len(failed)} of {len(rows)} episodes of {rows['scenario'].iloc[0]}, "
                "so it has no means."
            )
        for error, alike in list(failed.groupby("error", sort=False))[:_ERRORS_SHOWN]:
            notes.append(f"  Seed{'s' * (len(alike) > 1)} {_listed(alike['seed'].tolist())}: {error}")
    return notes


def _listed(seeds: list[int]) -> str:
    more = f" and {len(seeds) - _SEEDS_SHOWN} more" if len(seeds) > _SEEDS_SHOWN else ""
    return ", ".join(map(str, seeds[:_SEEDS_SHOWN])) + more

"""What `evaluate` and `sweep` share: their options, and telling scenarios from policies."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError, suggest
from .argument_hints import refuse_source_file
from .output import INTERRUPTED, say

Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        metavar="P...",
        help="Names, trained models or module:Class. The others are compared with the first. "
        "[default: rcsp-mpc assignment, or on a working day day-nearest day-rule]",
    ),
]
Episodes = Annotated[int, typer.Option(min=1, metavar="N", help="How many seeds each policy plays.")]
FirstSeed = Annotated[int, typer.Option(min=0, metavar="N", help="The first seed.")]
Bound = Annotated[bool, typer.Option(help="Work out a score that no policy can pass in each episode.")]
Replay = Annotated[
    bool, typer.Option("--force", help="Replace what is at --out, and play every episode again.")
]
Resume = Annotated[
    bool,
    typer.Option(
        "--resume",
        help="Reuse also the episodes of your own code. You vouch that it and all it reads are unchanged.",
    ),
]


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    """After Ctrl-C, say how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        again = "Run the same command to go on. Add --resume if it plays code of your own that is unchanged."
        say(f"Interrupted. {again if out else 'Use --out to keep finished episodes.'}")
        raise typer.Exit(INTERRUPTED) from None


def split_arguments(words: list[str], policies: list[str] | None) -> tuple[list[str], list[str]]:
    """The scenarios and the policies. In `--policy x y`, the parser leaves `y` among the scenarios."""
    from ..policies.registry import policy_names
    from ..scenario.load import built_in_scenarios

    if not policies:
        return words, []
    scenario_names = list(built_in_scenarios())
    policies = list(policies)
    scenarios: list[str] = []
    for word in words:
        suffix = Path(word).suffix.lower()
        is_first = not scenarios and word not in policy_names()
        if is_first or suffix == ".toml" or word in scenario_names:
            scenarios.append(word)
        elif suffix or ":" in word or word in policy_names() or os.path.exists(word):  # noqa: PTH110
            policies.append(word)
        else:
            advice = suggest(word, scenario_names + policy_names())
            raise InputError(f"There is no scenario, policy or file {word!r}. {advice}")
    if not scenarios:
        raise InputError(f"Give a scenario. {suggest('', scenario_names)}")
    for policy in policies:
        refuse_source_file(policy)
    return scenarios, policies

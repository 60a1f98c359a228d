"""Words that are given in the wrong place, and where they belong."""

import os
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..policies.options import without_options

_MAP_SUFFIXES = (".osm", ".pbf", ".graphml", ".xml", ".gz", ".bz2")


@contextmanager
def as_scenario(word: str) -> Iterator[None]:
    """Replace the error of loading a scenario with advice, if the word names something else."""
    try:
        yield
    except InputError:
        if advice := _advice(word):
            raise InputError(advice) from None
        raise


def refuse_source_file(policy: str) -> None:
    if (found := re.fullmatch(r"(.+\.py)(?::(.+))?", policy)) and os.path.isfile(found[1]):  # noqa: PTH113
        raise InputError(
            f"--policy takes a module, not its file. From the folder of {found[1]}, "
            f"give {Path(found[1]).stem}:{found[2] or 'CLASS'}."
        )


def _advice(word: str) -> str | None:
    from ..maps.load import BUNDLED_MAPS
    from ..policies.registry import policy_names
    from ..scenario.load import built_in_scenarios

    if os.path.isfile(word):  # noqa: PTH113 (the method raises on a name that is too long)
        is_map = Path(word).suffix.lower() in _MAP_SUFFIXES
    elif word in built_in_scenarios():
        return None
    elif os.path.isfile(f"{word}.toml"):  # noqa: PTH113
        return f"There is no scenario {word!r}. Did you mean {word}.toml?"
    elif without_options(word) in policy_names():
        return f"{word!r} is a policy, not a scenario. Give it as --policy {word}."
    else:
        is_map = word in BUNDLED_MAPS
    command = f"caev-gym new {shlex.quote(word)} --out town.toml"
    return f"{word} is a map, not a scenario. Make one of it with: {command}" if is_map else None

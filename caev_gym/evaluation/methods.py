"""The methods of a comparison. Each is one policy, or the training runs of one."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..policies.named import NamedPolicy, by_name, named_policies
from ..policies.options import without_options
from ..policies.registry import PolicySource, policy_names

Methods = PolicySource | Iterable[PolicySource] | Mapping[str, PolicySource | Iterable[PolicySource]]

_RUN_NAME = re.compile(r"seed-([0-9]{1,18})(\.zip|\.npz)?")
_TRAINED_FILE = "policy.npz"


class Run(NamedTuple):
    """The place of one policy in a comparison."""

    method: str
    number: int
    is_trained: bool  # it is a model's file, or was given as a run, so another run would score differently


def runs_of(methods: Methods) -> tuple[list[NamedPolicy], dict[str, Run]]:
    """The policies to play, and which run of which method each is, by its name."""
    policies = []
    runs = {}
    for method, source in by_name(methods).items():
        numbered = _numbered_runs(method, source)
        for number, each in (numbered or {0: source}).items():
            [policy] = named_policies({f"{method} (run {number})" if numbered else method: each})
            if policy.name in runs:
                raise InputError(f"{policy.name!r} names both a method and a run. Rename the method.")
            policies.append(policy)
            runs[policy.name] = Run(method, number, bool(numbered or policy.model_path))
    return policies, runs


def runs_in_folder(source: object) -> dict[int, str]:
    """The models in a folder of `seed-N` runs by their N, each with any options. Anything else has none."""
    if not isinstance(source, str | os.PathLike):
        return {}
    label = os.fspath(source)
    name = without_options(label)
    folder = Path(name)
    is_registered = isinstance(source, str) and name in policy_names()
    if is_registered or not os.path.isdir(name) or (folder / _TRAINED_FILE).exists():  # noqa: PTH112
        return {}
    models: dict[int, list[Path]] = {}
    for path in sorted(folder.glob("seed-*")):
        if match := _RUN_NAME.fullmatch(path.name):
            models.setdefault(int(match[1]), []).extend(_models_at(path))
    for number, found in models.items():
        if not found:  # to leave out a run that crashed would flatter the method
            raise InputError(f"{folder}: seed-{number} holds no {_TRAINED_FILE} or .zip. Finish that run.")
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1]} are both models of run {number}. Move one away.")
    return {number: f"{found[0]}{label.removeprefix(name)}" for number, found in sorted(models.items())}


def _models_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [path / _TRAINED_FILE] if (path / _TRAINED_FILE).exists() else sorted(path.glob("*.zip"))


def _numbered_runs(method: str, source: Any) -> Mapping[int, PolicySource]:
    """A method's runs, or none if it is a single policy."""
    if isinstance(source, str) or callable(source) or not isinstance(source, Iterable):
        return runs_in_folder(source)
    if isinstance(source, Mapping) or not (runs := dict(enumerate(source))):
        raise InputError(f"The method {method!r} needs a policy, or a list of one or more training runs.")
    return runs

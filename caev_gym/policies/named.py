"""The policies of a comparison, each with a name."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .registry import PolicyFactory, PolicySource, policy_factory, policy_names

Policies = PolicySource | Iterable[PolicySource] | Mapping[str, PolicySource]


class NamedPolicy(NamedTuple):
    name: str
    factory: PolicyFactory
    model_path: Path | None

    def model_files(self) -> list[Path]:
        """The model's file, or those at the top of its folder: checkpoints and logs lie deeper."""
        if (path := self.model_path) is None:
            return []
        return sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]


def named_policies(policies: Policies) -> list[NamedPolicy]:
    """Name each policy. One that comes without a name gets its own, numbered if that is taken."""
    if not isinstance(policies, Mapping):
        is_one = isinstance(policies, str) or not isinstance(policies, Iterable)
        sources: list[Any] = [policies] if is_one else list(policies)  # type: ignore[arg-type]
        policies = {}
        for source in sources:
            name = policy_name(source)
            copies = count(2)
            while name in policies:
                name = f"{policy_name(source)} ({next(copies)})"
            policies[name] = source
    if not policies:
        raise InputError("Give at least one policy to evaluate.")
    if not all(isinstance(name, str) and name for name in policies):
        raise InputError(f"Each policy's name must be text, unlike one of {list(policies)}.")
    return [
        NamedPolicy(str(name), policy_factory(source), _model_path(source))
        for name, source in policies.items()
    ]


def policy_name(source: object) -> str:
    if isinstance(source, str | os.PathLike):
        return str(os.fspath(source))
    if isinstance(source, partial):
        return policy_name(source.func)
    return getattr(source, "__name__", type(source).__name__)


def _model_path(source: PolicySource) -> Path | None:
    if not isinstance(source, str | os.PathLike) or source in policy_names():
        return None
    return Path(os.path.abspath(source)) if os.path.exists(source) else None  # noqa: PTH100, PTH110

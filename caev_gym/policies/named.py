"""The policies of a comparison, each with a name."""

import logging
import os
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .options import Options, check_options, options_of, takes_option, without_options
from .registry import PolicyFactory, PolicySource, find_policy, policy_names, with_options

Policies = PolicySource | Iterable[PolicySource] | Mapping[str, PolicySource]

_log = logging.getLogger(__name__)


class NamedPolicy(NamedTuple):
    name: str
    constructor: PolicyFactory
    options: Options
    model_path: Path | None

    @property
    def factory(self) -> PolicyFactory:
        return with_options(self.constructor, self.options)

    def model_files(self) -> list[Path]:
        """The model's file, or those at the top of its folder: checkpoints and logs lie deeper."""
        if (path := self.model_path) is None:
            return []
        return sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]


def named_policies(policies: Policies) -> list[NamedPolicy]:
    return [
        NamedPolicy(name, *find_policy(each), _model_path(each)) for name, each in by_name(policies).items()
    ]


def by_name(policies: Policies | Mapping[str, Any]) -> dict[str, Any]:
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
    return {str(name): source for name, source in policies.items()}


def with_varied_options(policies: list[NamedPolicy], varied: Options) -> list[NamedPolicy]:
    """Give each option to the policies that take it. One that none takes is refused."""
    for key in varied:
        if not any(takes_option(each.constructor, key) for each in policies):
            valid = dict.fromkeys(name for each in policies for name in options_of(each.constructor))
            advice = f"Their options are {', '.join(valid)}." if valid else "They take none."
            raise InputError(f"None of these policies has the option {key!r}. {advice}")
    changed = []
    for policy in policies:
        taken = {key: value for key, value in varied.items() if takes_option(policy.constructor, key)}
        if fixed := taken.keys() & policy.options.keys():
            raise InputError(f"policy.{min(fixed)} cannot be varied, since {policy.name} sets it.")
        for key in sorted(varied.keys() - taken.keys()):
            _log.warning("%s has no option %s, so it plays alike at each value.", policy.name, key)
        check_options(policy.name, policy.constructor, taken)
        changed.append(policy._replace(options={**policy.options, **taken}))
    return changed


def policy_name(source: object) -> str:
    if isinstance(source, str | os.PathLike):
        return str(os.fspath(source))
    if isinstance(source, partial):
        return policy_name(source.func)
    return getattr(source, "__name__", type(source).__name__)


def _model_path(source: PolicySource) -> Path | None:
    if not isinstance(source, str | os.PathLike):
        return None
    name = without_options(os.fspath(source))
    is_registered = isinstance(source, str) and name in policy_names()
    return Path(os.path.abspath(name)) if os.path.exists(name) and not is_registered else None  # noqa: PTH100, PTH110

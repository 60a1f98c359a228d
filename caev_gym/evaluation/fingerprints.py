"""Telling whether the software or a policy has changed since an episode was stored."""

import hashlib
import json
import os
import pickle
import site
import sys
import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any

from ..caches import digest
from ..policies.named import NamedPolicy
from ..version import IMPORTED_NS

_OUR_PACKAGES = ("caev_gym", "caev_baselines")


def is_ours(module_name: str) -> bool:
    return module_name.partition(".")[0] in _OUR_PACKAGES


def is_installed(file: str) -> bool:
    """Whether a file came with Python or from a package installer. An editable install does not count."""
    return file.startswith(("<frozen ", *_installed_folders()))


def software_fingerprint() -> str | None:
    """A hash of Python's version, our files and each package's list of files, or None if that is in doubt."""
    records = [file for folder in _installed_folders() for file in Path(folder).glob("*.dist-info/RECORD")]
    if any(file.stat().st_mtime_ns > IMPORTED_NS for file in [*_our_files(), *records]):
        return None  # this process may be running other code than is on disk
    return digest([sys.version.encode(), source_fingerprint().encode(), *_contents(sorted(records))])


def source_fingerprint() -> str:
    """A hash of our own files, which is the same wherever they are installed."""
    return digest(_contents(_our_files()))


def policy_fingerprint(policy: NamedPolicy) -> str:
    """A hash of the name of the policy's code, its options and its model's files."""
    files = [hashlib.sha256(file.read_bytes()).digest() for file in policy.model_files()]
    names = f"{':'.join(_code_name(policy))}{_options_text(policy)}"
    return hashlib.sha256(b"".join([names.encode(), *files])).hexdigest()


def is_users_code(policy: NamedPolicy) -> bool:
    """Whether the policy is anything but a built-in one, or a model file that one of ours plays."""
    module, name = _code_name(policy)
    if not is_ours(module) or _options_text(policy) is None:
        return True
    if policy.model_path is None:  # a `partial`, an instance or a closure holds the user's values
        return not isinstance(policy.constructor, type | FunctionType) or "<locals>" in name
    try:  # a model's file may name a class of the user's, such as a features extractor
        _LibrariesOnly(SimpleNamespace(write=len)).dump(vars(policy.constructor))
    except Exception:  # pickling can raise anything
        return True
    return False


def _options_text(policy: NamedPolicy) -> str | None:
    """The policy's options as JSON, or None if they are more than plain data."""
    try:
        return json.dumps(policy.options, sort_keys=True)
    except (TypeError, ValueError):
        return None


def _code_name(policy: NamedPolicy) -> tuple[str, str]:
    """The module and the name of the class or function that a policy calls."""
    code = getattr(policy.constructor, "func", policy.constructor)
    return str(getattr(code, "__module__", "")), getattr(code, "__qualname__", type(code).__qualname__)


class _LibrariesOnly(pickle.Pickler):
    """A pickler that refuses every class and function that is neither ours nor installed."""

    def persistent_id(self, obj: Any) -> str | None:
        if not isinstance(obj, type | FunctionType):
            return None
        package = obj.__module__.partition(".")[0]
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        if not (is_ours(package) or is_installed(file) or package in sys.stdlib_module_names):
            raise pickle.PicklingError(package)
        return package


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = {sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()}
    folders |= {folder for folder in sys.path if Path(folder).name in ("site-packages", "dist-packages")}
    folders -= {sys.prefix}  # Windows lists it, and it may hold the user's project
    return tuple(sorted(os.path.join(folder, "") for folder in folders))  # noqa: PTH118 (ends in a separator)


def _our_folders() -> list[Path]:
    specs = filter(None, map(find_spec, _OUR_PACKAGES))
    return [Path(folder) for spec in specs for folder in spec.submodule_search_locations or ()]


def _our_files() -> list[Path]:
    return [
        file
        for folder in _our_folders()
        for file in sorted(folder.rglob("[!.]*"), key=Path.as_posix)
        if file.suffix in (".py", ".pyi", ".toml", ".npz")
    ]


def _contents(files: list[Path]) -> list[bytes]:
    return [file.name.encode() + file.read_bytes() for file in files]

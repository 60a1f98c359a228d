"""Carrying a scenario and its policies to a worker that shares no disk with us."""

import hashlib
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cloudpickle

from ...errors import InputError
from ...policies.named import NamedPolicy
from ...policies.registry import policy_factory
from ...scenario.model import Scenario
from ...version import __version__
from ..changes.software import is_installed, is_ours, source_fingerprint
from ..jobs import EvaluationSpec

_lock = threading.Lock()
_workers_source = cache(source_fingerprint)  # a worker goes on running the code that it first found


@dataclass(frozen=True)
class _ModelFiles:
    name: str  # of the file or folder
    contents: dict[str, bytes]  # by path, which starts with the name


@dataclass(frozen=True)
class Payload:
    """A spec as bytes, which any executor can carry."""

    version: str
    content: bytes
    source: str  # the fingerprint of caev-gym's own files


def pack(scenario: Scenario, policies: list[NamedPolicy]) -> Payload:
    pickles = {}
    for policy in policies:
        cargo: object = policy.factory
        if (path := policy.model_path) is not None:
            files = {
                file.relative_to(path.parent).as_posix(): file.read_bytes() for file in policy.model_files()
            }
            cargo = _ModelFiles(path.name, files)
        pickles[policy.name] = _pickled(cargo, f"The policy {policy.name!r}")
    content = pickle.dumps((_pickled(scenario, "The scenario"), pickles))
    return Payload(__version__, content, source_fingerprint())


# The last payload that this process opened, and the folder with its models.
_opened: dict[bytes, tuple[EvaluationSpec, tempfile.TemporaryDirectory[str]]] = {}


@contextmanager
def unpacked(payload: Payload) -> Iterator[EvaluationSpec]:
    if payload.version != __version__:
        raise InputError(f"A worker has caev-gym {__version__}. Install {payload.version} there, as here.")
    if payload.source != _workers_source():
        raise InputError(
            "A worker has other caev-gym source files than here. Make them the same, and restart it."
        )
    key = hashlib.sha256(payload.content).digest()
    with _lock:
        if key not in _opened:
            _opened.clear()
            folder = tempfile.TemporaryDirectory(prefix="caev-gym-")
            _opened[key] = _open(payload, Path(folder.name)), folder
        spec, folder = _opened[key]  # the folder lasts for as long as a thread holds it
    yield spec


def _open(payload: Payload, folder: Path) -> EvaluationSpec:
    scenario, policies = pickle.loads(payload.content)
    factories = {}
    for index, (name, content) in enumerate(policies.items()):
        try:
            cargo = pickle.loads(content)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"A worker cannot load the policy {name!r}: {error}. Install it there."
            ) from None
        if isinstance(cargo, _ModelFiles):
            for relative, data in cargo.contents.items():
                (file := folder / str(index) / relative).parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(data)
            cargo = policy_factory(folder / str(index) / cargo.name)
        factories[name] = cargo
    return EvaluationSpec(pickle.loads(scenario), factories)


def _pickled(cargo: object, what: str) -> bytes:
    """Pickle the user's own code by value if possible, and else by its name."""
    try:
        with _by_value():
            return bytes(cloudpickle.dumps(cargo))
    except (TypeError, pickle.PicklingError):
        try:
            return bytes(cloudpickle.dumps(cargo))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"{what} cannot be sent to a worker: {error}. Create such things inside its class."
            ) from None


def _modules_beside_the_user() -> set[str]:
    """The loaded modules that are not installed, but lie in the working folder or beside the script."""
    homes = tuple(os.path.join(Path(folder).resolve(), "") for folder in ("", sys.path[0]))  # noqa: PTH118
    return {
        name
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and file.startswith(homes)
        and not is_installed(file)
        and not is_ours(name)
    }


@contextmanager
def _by_value() -> Iterator[None]:
    with _lock:
        names = _modules_beside_the_user() - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if sys.modules[name].__name__ == name]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

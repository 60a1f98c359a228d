"""Carrying a scenario and its policies to a worker that shares no disk with us."""

import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from ...errors import InputError
from ...policies.named import NamedPolicy
from ...policies.registry import PolicyFactory, policy_factory, with_options
from ...scenario.model import Scenario
from ...version import __version__
from ..fingerprints import is_installed, is_ours, source_fingerprint
from ..jobs import EvaluationSpec

_lock = threading.Lock()
_workers_source = cache(source_fingerprint)  # a worker goes on running the code that it first found


class _ModelFiles(NamedTuple):
    name: str  # of the file or folder
    contents: dict[str, bytes]  # by path, which starts with the name


class Payload(NamedTuple):
    """A scenario and its policies as bytes, which any executor can carry."""

    version: str
    content: tuple[bytes, bytes]  # the scenario, and the policies
    source: str  # the fingerprint of caev-gym's own files


def pack(scenario: Scenario, policies: list[NamedPolicy]) -> Payload:
    pickles = {}
    for policy in policies:
        value: object = policy.constructor
        if (path := policy.model_path) is not None:
            files = {file.relative_to(path.parent).as_posix(): file for file in policy.model_files()}
            value = _ModelFiles(path.name, {name: file.read_bytes() for name, file in files.items()})
        pickles[policy.name] = _pickled((value, policy.options), f"The policy {policy.name!r}")
    content = _pickled(scenario, "The scenario"), pickle.dumps(pickles)
    return Payload(__version__, content, source_fingerprint())


# The last policies that this process opened, and the folder with their models.
_opened: dict[bytes, tuple[dict[str, PolicyFactory], tempfile.TemporaryDirectory[str]]] = {}
_opened_scenario = lru_cache(maxsize=16)(pickle.loads)


@contextmanager
def unpacked(payload: Payload) -> Iterator[EvaluationSpec]:
    """Open a payload on a worker, which must have the sender's caev-gym."""
    if payload.version != __version__:
        raise InputError(f"A worker has caev-gym {__version__}. Install {payload.version} there, as here.")
    if payload.source != _workers_source():
        raise InputError(
            "A worker has other caev-gym source files than here. Make them the same, and restart it."
        )
    scenario, policies = payload.content
    with _lock:
        if policies not in _opened:
            _opened.clear()
            folder = tempfile.TemporaryDirectory(prefix="caev-gym-")
            _opened[policies] = _open(policies, Path(folder.name)), folder
        factories, folder = _opened[policies]  # the folder lasts for as long as a thread holds it
    yield EvaluationSpec(_opened_scenario(scenario), factories)


def _open(policies: bytes, folder: Path) -> dict[str, PolicyFactory]:
    factories = {}
    for index, (name, content) in enumerate(pickle.loads(policies).items()):
        try:
            value, options = pickle.loads(content)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"A worker cannot load the policy {name!r}: {error}. Install it there."
            ) from None
        if isinstance(value, _ModelFiles):
            for relative, data in value.contents.items():
                (file := folder / str(index) / relative).parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(data)
            value = policy_factory(folder / str(index) / value.name)
        factories[name] = with_options(value, options)
    return factories


def _pickled(value: object, what: str) -> bytes:
    """Pickle the user's own code by value if possible, and else by its name."""
    with suppress(TypeError, pickle.PicklingError), _by_value():
        return bytes(cloudpickle.dumps(value))
    try:
        return bytes(cloudpickle.dumps(value))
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
    with _lock, ExitStack() as registered:
        for name in _modules_beside_the_user() - cloudpickle.list_registry_pickle_by_value():
            if (module := sys.modules[name]).__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
        yield

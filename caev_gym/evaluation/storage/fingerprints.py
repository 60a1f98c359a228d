"""Telling whether a policy is still the one that played a stored episode."""

import hashlib
import io
import os
import pickle
import site
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ...policies.named import NamedPolicy

_OUR_PACKAGES = ("caev_gym", "caev_baselines")
_PLAIN = (FunctionType, type, int, float, str, tuple)


def fingerprint(entrant: NamedPolicy) -> str:
    """A hash of its model's files, or else of its code and of what that holds."""
    describer = _Describer(held := io.BytesIO())
    if entrant.model_path is None:
        with suppress(TypeError, AttributeError, ValueError, RecursionError, pickle.PicklingError):
            describer.dump(entrant.factory)
    digest = hashlib.sha256(held.getvalue())
    for file in entrant.model_files() + _source_files(describer.modules):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def users_modules() -> dict[str, ModuleType]:
    """The loaded modules that are not installed, but lie in the working folder or beside the script."""
    homes = tuple(os.path.join(Path(folder).resolve(), "") for folder in ("", sys.path[0]))  # noqa: PTH118
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    return {
        name: module
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and file.startswith(homes)
        and not file.startswith(installed)
        and name.partition(".")[0] not in _OUR_PACKAGES
    }


class _Describer(pickle.Pickler):
    """Writes what an object holds, lambdas and local classes too, in the same way in every process."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()  # that its functions and classes come from
        self._seen: set[int] = set()

    def persistent_id(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            return obj.co_code, obj.co_consts, obj.co_names
        if isinstance(obj, set | frozenset):  # their order differs between processes
            return sorted(map(repr, obj))
        if isinstance(obj, ModuleType):
            return obj.__name__
        if not isinstance(obj, FunctionType | type):
            return None
        self.modules.add(obj.__module__)
        is_in_a_file = obj.__module__ != "__main__" and "<" not in obj.__qualname__
        if is_in_a_file or id(obj) in self._seen:
            return obj.__qualname__
        self._seen.add(id(obj))
        if isinstance(obj, type):
            return obj.__bases__, [item for item in vars(obj).values() if isinstance(item, _PLAIN)]
        used = [obj.__globals__[name] for name in obj.__code__.co_names if name in obj.__globals__]
        cells = [cell.cell_contents for cell in obj.__closure__ or ()]
        return obj.__code__, obj.__defaults__, cells, [item for item in used if isinstance(item, _PLAIN)]


def _source_files(modules: set[str]) -> list[Path]:
    """The files of these modules and of those that they use in their own package or the user's folder.

    A module's global `Path`, as of a policy's weights, counts too.
    """
    own, files = users_modules(), set()
    packages = {name.partition(".")[0] for name in modules} & {"caev_baselines"}
    waiting, seen = list(modules), set(modules)
    while waiting:
        name = waiting.pop()
        if name not in own and name.partition(".")[0] not in packages:
            continue
        members = vars(sys.modules[name])
        files.add(Path(members["__file__"]))
        for member in members.values():
            if isinstance(member, Path) and name not in own:
                files.add(member)
            elif isinstance(member, ModuleType) and hasattr(member, "__path__"):
                continue  # a package's members depend on what else has been imported
            home = member.__name__ if isinstance(member, ModuleType) else getattr(member, "__module__", None)
            if isinstance(home, str) and home in sys.modules and home not in seen:
                seen.add(home)
                waiting.append(home)
    return sorted(filter(Path.is_file, files))

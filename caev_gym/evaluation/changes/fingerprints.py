"""A hash of all the code and values that a policy, or a traffic model, can reach.

The user's code is read from memory, as it will run. So the hash follows a notebook's variables, a constant
that was imported from elsewhere, and a model that has been trained further.
"""

import dis
import hashlib
import os
import pickle
import sys
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from ...policies.wrappers import has_wrappers
from .software import DoubtError, is_installed, is_ours

_FINDS_ANY_NAME = {"eval", "exec", "globals"}
# What Python keeps in modules and classes for its own use. Some of it appears only as a program runs.
_BOOKKEEPING = {
    "__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__", "__warningregistry__",
    "__annotations__", "__dict__", "__slotnames__", "__weakref__", "_abc_impl",
}  # fmt: skip


class Fingerprint(NamedTuple):
    digest: str
    has_user_code: bool  # which may read files as it runs


def fingerprint(factory: object, files: Iterable[Path] = ()) -> Fingerprint:
    """It is the same in any process where nothing differs. What it cannot see raises `DoubtError`."""
    digest = hashlib.sha256()
    describer = _Describer(digest, home_packages(factory))
    try:
        describer.dump((factory, [file.read_bytes() for file in files]))
    except DoubtError:
        raise
    except Exception as error:  # pickling runs the user's code, which can raise anything
        raise DoubtError(f"it holds something that cannot be compared ({error})") from None
    return Fingerprint(digest.hexdigest(), describer.has_user_code)


def home_packages(*factories: Any) -> frozenset[str]:
    """The packages that define these factories. They count as the user's code, even if they are installed."""
    names = set()
    for factory in factories:
        while isinstance(factory, partial) or has_wrappers(factory):
            factory = factory.func
        names.add(str(getattr(factory, "__module__", "")).partition(".")[0])
    return frozenset(name for name in names if not is_ours(name) and name not in sys.stdlib_module_names)


class _Describer(pickle.Pickler):
    """Pickles the user's modules, classes and functions by their content, and all others by their name."""

    def __init__(self, digest: Any, homes: frozenset[str]) -> None:
        super().__init__(SimpleNamespace(write=digest.update), protocol=4)
        self.has_user_code = False
        self._homes = homes
        self._seen: dict[int, tuple[int, object]] = {}  # keeps each alive, so that no other gets its id

    def persistent_id(self, obj: Any) -> Any:
        """What stands for an object that pickle would refuse, name, or write differently in each process."""
        kind = type(obj)
        if kind is str:  # as bytes, or pickle would notice whether equal strings are one object
            variable = os.environ.get(obj, "") if obj.isupper() and obj.isidentifier() else ""
            return f"{obj}\0{variable}".encode(errors="surrogatepass")  # it may name an environment variable
        if kind in (set, frozenset):
            return kind, sorted(fingerprint(item).digest for item in obj)
        if kind is MappingProxyType:
            return kind, dict(obj)
        if kind is CodeType:
            names = obj.co_names, obj.co_varnames, obj.co_freevars
            return obj.co_code, obj.co_exceptiontable, obj.co_consts, names
        if kind in (staticmethod, classmethod):
            return kind, obj.__func__
        if issubclass(kind, property):
            return kind, obj.fget, obj.fset
        if kind is cached_property:
            return kind, obj.func
        if issubclass(kind, ModuleType | type | FunctionType) or (callable(obj) and self._is_opaque(obj)):
            if id(obj) in self._seen:
                return self._seen[id(obj)][0]
            self._seen[id(obj)] = len(self._seen), obj
            return self._definition(obj)
        if kind.__module__.startswith("torch") and hasattr(kind, "detach"):  # a tensor pickles its address
            return kind, obj.detach().cpu().numpy()
        return None

    def _is_opaque(self, function: Any) -> bool:
        """Whether its pickle hides the code inside it."""
        kind = type(function)
        return is_ours(kind.__module__) or hasattr(kind, "cache_info") or "py_func" in _members(function)

    def _definition(self, obj: Any) -> Any:
        if isinstance(obj, ModuleType):
            return self._module(obj)
        if isinstance(obj, type):
            if not self._is_users(obj.__module__):
                return obj.__module__, obj.__qualname__
            return obj.__qualname__, type(obj), obj.__bases__, _members(obj), _source(obj.__module__)
        if isinstance(obj, FunctionType):
            return self._function(obj)
        if hasattr(obj, "cache_info"):
            if self._is_users(obj.__module__) and obj.cache_info().currsize:
                raise DoubtError(f"its function {obj.__name__} has cached results that cannot be seen")
            return (obj.__wrapped__,)
        if "py_func" in _members(obj):  # compiled by Numba
            return obj.py_func, getattr(obj, "targetoptions", None)
        return type(obj), _members(obj)  # one of our factories

    def _module(self, module: ModuleType) -> Any:
        if not self._is_users(module.__name__, vars(module)):
            return (module.__name__,)
        return module.__name__, _members(module), _source(module.__name__)

    def _function(self, function: FunctionType) -> Any:
        space, code = function.__globals__, function.__code__
        home, cells = space.get("__name__", ""), [cell.cell_contents for cell in function.__closure__ or ()]
        if not self._is_users(home, space):
            # A library's decorator may hold the user's function, and its closures may hold the user's values.
            is_made = "<locals>" in code.co_qualname
            return home, code.co_qualname, (cells, function.__defaults__) if is_made else None
        steps = list(_instructions(code))
        names = dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
        if found := _FINDS_ANY_NAME & (names.keys() - space.keys()):
            raise DoubtError(f"its function {function.__name__} calls {min(found)}()")
        imports = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        used = {name: space[name] for name in names if name in space}
        defaults = function.__defaults__, function.__kwdefaults__
        return code, defaults, cells, used, _members(function), self._imported(imports, home), _source(home)

    def _imported(self, names: set[str], home: str) -> list[ModuleType]:
        """The user's modules, if loaded, that a function's own `import` statements can reach."""
        packages = {name.partition(".")[0] for name in names}
        if names and "." in home:  # an import may be relative
            packages.add(home.partition(".")[0])
        return [
            sys.modules[name] for name in sorted(packages) if name in sys.modules and self._is_users(name)
        ]

    def _is_users(self, name: str, space: dict[str, Any] | None = None) -> bool:
        space = getattr(sys.modules.get(name), "__dict__", {}) if space is None else space
        package = name.partition(".")[0]
        file = space.get("__file__") or next(iter(space.get("__path__") or ()), None)
        if package in self._homes or name == "__main__":
            is_users = True
        elif file is None:  # it is built into Python or an extension, or was made by a notebook
            is_users = package not in sys.stdlib_module_names and (package == name or self._is_users(package))
        else:
            is_users = not is_ours(name) and not is_installed(file)
        self.has_user_code |= is_users
        return is_users


def _members(obj: object) -> dict[str, Any]:
    return {name: value for name, value in getattr(obj, "__dict__", {}).items() if name not in _BOOKKEEPING}


def _source(module_name: str) -> bytes:
    """A worker may import the file anew. A script is left out, since only what the policy uses is sent."""
    file = getattr(sys.modules.get(module_name), "__file__", None)
    if file is None or module_name == "__main__":
        return b""
    return hashlib.sha256(Path(file).read_bytes()).digest()


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)

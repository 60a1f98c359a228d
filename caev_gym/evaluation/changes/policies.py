"""Telling policies whose play we can vouch for from the user's own code, which may depend on anything."""

import hashlib
import pickle
import sys
from types import FunctionType, SimpleNamespace
from typing import Any

from ...policies.named import NamedPolicy
from .software import is_installed, is_ours


def policy_fingerprint(policy: NamedPolicy) -> str:
    """A hash of the name of the policy's code, and of its model's files."""
    digest = hashlib.sha256(":".join(_code_name(policy)).encode())
    for file in policy.model_files():
        digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()


def is_users_code(policy: NamedPolicy) -> bool:
    """Whether the policy is anything but a built-in one, or a model file that one of ours plays."""
    module, name = _code_name(policy)
    if not is_ours(module):
        return True
    if policy.model_path is None:  # a `partial`, an instance or a closure holds the user's values
        return not isinstance(policy.factory, type | FunctionType) or "<locals>" in name
    try:  # a model's file may name a class of the user's, such as a features extractor
        _LibrariesOnly(SimpleNamespace(write=len)).dump(vars(policy.factory))
    except Exception:  # pickling can raise anything
        return True
    return False


def _code_name(policy: NamedPolicy) -> tuple[str, str]:
    """The module and the name of the class or function that a policy calls."""
    code = getattr(policy.factory, "func", policy.factory)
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

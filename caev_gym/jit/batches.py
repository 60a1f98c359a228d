"""Taking one world's arrays out of a batch."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types
from numba.extending import overload

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])


def batch_item(batch: Arrays, index: int) -> Arrays:
    """One item of a named tuple of stacked arrays, which may hold further such tuples."""
    items = (batch_item(part, index) if isinstance(part, tuple) else part[index] for part in batch)
    return type(batch)(*items)


def _compiled_batch_item(batch: Any, index: Any) -> Callable[..., Any]:
    """`batch_item` for a kernel, in one expression. Numba cannot loop over arrays of different ranks."""
    names: dict[str, Any] = {}

    def expression(kind: Any, path: str) -> str:
        if not isinstance(kind, types.BaseNamedTuple):
            return f"{path}[index]"
        names[kind.instance_class.__name__] = kind.instance_class
        items = ", ".join(expression(part, f"{path}[{number}]") for number, part in enumerate(kind))
        return f"{kind.instance_class.__name__}({items})"

    return cast(Callable[..., Any], eval(f"lambda batch, index: {expression(batch, 'batch')}", names))


overload(batch_item, inline="always", strict=False)(_compiled_batch_item)

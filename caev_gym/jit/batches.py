"""Taking one world's arrays out of a batch.

Numba cannot loop over arrays of different ranks, so it is told the type and the code of `batch_item`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.extending import lower_builtin, type_callable

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])


def batch_item(batch: Arrays, index: int) -> Arrays:
    """One item of a named tuple of stacked arrays, which may hold further such tuples."""
    items = (batch_item(part, index) if isinstance(part, tuple) else part[index] for part in batch)
    return type(batch)(*items)


def _typing(context: Any) -> Callable[[Any, Any], Any]:
    def item_type(batch: Any, index: Any) -> Any:
        if isinstance(batch, types.BaseNamedTuple):
            parts = [item_type(part, index) for part in batch]
            return types.BaseTuple.from_types(parts, batch.instance_class)
        return context.resolve_function_type(operator.getitem, (batch, types.intp), {}).return_type

    return item_type


def _lowering(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    index = context.cast(builder, args[1], signature.args[1], types.intp)

    def item(batch: Any, batch_type: Any, item_type: Any) -> Any:
        if isinstance(batch_type, types.BaseNamedTuple):
            pairs = enumerate(zip(batch_type, item_type, strict=True))
            parts = [item(builder.extract_value(batch, number), *pair) for number, pair in pairs]
            return context.make_tuple(builder, item_type, parts)
        getitem = context.get_function(operator.getitem, item_type(batch_type, types.intp))
        return getitem(builder, (batch, index))

    return item(args[0], signature.args[0], signature.return_type)


type_callable(batch_item)(_typing)
lower_builtin(batch_item, types.BaseNamedTuple, types.Integer)(_lowering)

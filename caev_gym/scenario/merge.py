"""Laying one scenario's settings over another's, for `extends` and for overrides."""

from collections.abc import Iterator, Mapping
from typing import Any

Table = dict[str, Any]

_PLACES = {"traffic": ("terminals", "entries", "sinks"), "fleet": ("vehicles",)}


def extend(base: Table, changes: Table) -> Table:
    """Lay `changes` over `base`: tables merge, lists replace, and a new map drops the old map's places."""
    base = dict(base)
    if "map" in base and changes.get("map", base["map"]) != base["map"]:
        del base["map"]
        base.pop("stations", None)
        for section, keys in _PLACES.items():
            base[section] = _without(base.get(section, {}), *keys)
    fleet = changes.get("fleet")
    if isinstance(fleet, dict) and fleet.keys() & {"size", "vehicles"}:  # each replaces the other
        base["fleet"] = _without(base.get("fleet", {}), "size", "vehicles")
    return dict(_merged(base, changes))


def override(table: Table, overrides: Mapping[str, Any]) -> Table:
    """Set dotted keys: `fleet.size`, `stations.0.plugs`, or `stations.*.plugs` for every station."""
    if {"fleet.size", "fleet.vehicles"} <= overrides.keys():
        raise ValueError("give fleet.size or fleet.vehicles, since each replaces the other")
    for key, value in sorted(overrides.items(), key=lambda item: item[0] != "map"):  # the map drops places
        try:
            table = extend(table, _change(table, key_path(key), value))
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    return table


def key_path(key: str) -> list[str]:
    """The parts of a dotted key. `stations[0].plugs` has the same as `stations.0.plugs`."""
    parts = key.replace("[", ".").replace("]", "").split(".")
    return [str(int(part)) if part.isdecimal() else part for part in parts]


def keys_set_by(overrides: Mapping[str, Any], parent: tuple[str, ...] = ()) -> Iterator[str]:
    """Every dotted key that the overrides set, with the tables above it and those inside its value."""
    for key, value in overrides.items():
        path = (*parent, *key_path(key))
        yield from (".".join(path[:length]) for length in range(len(parent) + 1, len(path) + 1))
        if isinstance(value, dict):
            yield from keys_set_by(value, path)


def _change(old: Any, path: list[str], value: Any) -> Any:
    """What to lay over `old`, so that `path` holds `value`."""
    if not path:
        return value
    key, *rest = path
    if not isinstance(old, list | tuple):
        if key == "*" or key.isdecimal():
            raise ValueError(f"the scenario gives no list to take {key!r} from. Set the whole value")
        return {key: _change(old.get(key) if isinstance(old, dict) else None, rest, value)}
    if key != "*" and not (key.isdecimal() and int(key) < len(old)):
        raise ValueError(
            f"this is a list of {len(old)}. Put an index from 0, or * for all, in place of {key!r}"
        )
    return [
        _merged(item, _change(item, rest, value)) if key == "*" or int(key) == index else item
        for index, item in enumerate(old)
    ]


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new


def _without(table: Any, *keys: str) -> Any:
    if not isinstance(table, dict):
        return table
    return {key: value for key, value in table.items() if key not in keys}

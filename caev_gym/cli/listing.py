"""`caev-gym list`."""

import json
from typing import Annotated

import typer

from .options import Json
from .output import printable

# Each built-in name that only `--all` shows, with the one to use instead. They all keep working.
SUPERSEDED = {
    "districts": "districts-v2",
    "short-notice": "short-notice-v2",
    "Sequential-v0": "Sequential-v1",
    "learned": "learned-v3",
    "learned-v2": "learned-v3",
}
_ENVIRONMENTS = {  # each is registered under `caev_gym/`
    "Sequential-v1": "Choose a station for one vehicle at a time, in any town. Start here to train.",
    "Dispatch-v0": "Choose a station for each vehicle, and a navigator drives it there.",
    "Drive-v0": "Choose a station, a route and a speed for each vehicle.",
    "Day-v0": "Choose where each vehicle waits, charges or holds for the grid, over a working day.",
    "Sequential-v0": "Choose among one scenario's stations for one vehicle at a time.",
}
# These lead their groups, in this order.
_FIRST_SCENARIOS = "congestion", "short-notice-v2", "districts-v2", "paper", "day"
_FIRST_POLICIES = "rcsp-mpc", "rcsp-mpc-tuned", "assignment", "learned-v3"
_FIRST = _FIRST_SCENARIOS + _FIRST_POLICIES
_START = """Start with
  caev-gym run congestion --out demo    Watch the paper's controller, rcsp-mpc.
  caev-gym evaluate congestion          Compare it with assignment.
  caev-gym evaluate towns-test          Compare them in three other towns.
  caev-gym list --all                   Also see what is superseded."""


def listing(
    show_all: Annotated[bool, typer.Option("--all", help="Also show what is superseded.")] = False,
    as_json: Json = False,
) -> None:
    """List the scenarios, suites, maps, environments and policies."""
    from ..maps.load import BUNDLED_MAPS
    from ..policies.registry import policy_names
    from ..scenario.load import built_in_scenarios
    from ..scenario.suites import SUITES

    groups = {
        "scenarios": [{"name": name, "description": text} for name, text in built_in_scenarios().items()],
        "suites": [{"name": name, "description": text} for name, text in SUITES.items()],
        "maps": [{"name": name, "description": text} for name, text in BUNDLED_MAPS.items()],
        "environments": [{"name": name, "description": text} for name, text in _ENVIRONMENTS.items()],
        "policies": [_policy(name) for name in policy_names()],
    }
    every_row = [row for rows in groups.values() for row in rows]
    for row in every_row:
        if row["name"] in SUPERSEDED:
            row["superseded_by"] = SUPERSEDED[row["name"]]
    if as_json:  # programs get every name
        print(json.dumps(groups))
        return
    width = max(len(row["name"]) for row in every_row)
    blocks = [_START]
    for title, rows in groups.items():
        shown = [row for row in sorted(rows, key=_rank) if show_all or "superseded_by" not in row]
        blocks.append("\n".join([title.title(), *(_line(row, width) for row in shown)]))
    print(printable("\n\n".join(blocks)))


def _rank(row: dict[str, str]) -> int:
    return _FIRST.index(row["name"]) if row["name"] in _FIRST else len(_FIRST) + ("superseded_by" in row)


def _policy(name: str) -> dict[str, str]:
    from ..policies.registry import env_id_of, policy_factory

    try:
        factory = policy_factory(name)
        env_id = env_id_of(factory)
    except Exception as error:  # one broken plug-in must not hide the others
        return {"name": name, "env_id": "", "description": _first_line(f"Cannot be loaded: {error}")}
    described = getattr(factory, "func", factory)  # the class inside a `partial`
    return {"name": name, "env_id": env_id, "description": _first_line(described.__doc__ or "")}


def _first_line(text: str) -> str:
    return text.strip().partition("\n")[0]


def _line(row: dict[str, str], width: int) -> str:
    plays = f"{row['env_id'].removeprefix('caev_gym/'):<13}  " if "env_id" in row else ""
    text = row["description"]
    if (successor := row.get("superseded_by", "")) not in text:
        text += f" Use {successor} instead."
    return f"  {row['name']:<{width}}  {plays}{text}".rstrip()

"""`caev-gym list`."""

import json

from .options import Json
from .output import printable


def listing(as_json: Json = False) -> None:
    """List the scenarios, maps and policies."""
    from ..maps.load import BUNDLED_MAPS
    from ..policies.registry import policy_names
    from ..scenario.load import built_in_scenarios

    groups = {
        "scenarios": [{"name": name, "description": text} for name, text in built_in_scenarios().items()],
        "maps": [{"name": name, "description": text} for name, text in BUNDLED_MAPS.items()],
        "policies": [_policy(name) for name in policy_names()],
    }
    if as_json:
        print(json.dumps(groups))
        return
    width = max(len(row["name"]) for rows in groups.values() for row in rows)
    blocks = [
        "\n".join([title.title(), *(_line(row, width) for row in rows)]) for title, rows in groups.items()
    ]
    print(printable("\n\n".join(blocks)))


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
    plays = f"{row['env_id'].removeprefix('caev_gym/'):<11}  " if "env_id" in row else ""
    return f"  {row['name']:<{width}}  {plays}{row['description']}".rstrip()

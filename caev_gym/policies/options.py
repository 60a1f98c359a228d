"""A policy's options: reading them from `NAME,KEY=VALUE`, and checking them against its constructor."""

import inspect
import os
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InputError

Options = Mapping[str, Any]


def parse_value(text: str) -> Any:
    """Read a value as in a scenario file, or else as plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def without_options(text: str) -> str:
    """The part of a policy's label that names it: the longest path that exists, or else up to a comma."""
    while "," in text and not os.path.exists(text):  # noqa: PTH110 (Path's raises on a name that is too long)
        text = text.rpartition(",")[0]
    return text


def parse_options(label: str) -> dict[str, Any]:
    """The options in a policy's label. A comma within brackets or quotes belongs to its value."""
    options = {}
    pieces = label.removeprefix(without_options(label)).split(",")[1:]
    while pieces:
        key, equals, text = pieces.pop(0).partition("=")
        if not equals or (key := key.strip()) in options:
            raise InputError(
                f"{label}: options follow a policy as KEY=VALUE, once for each key, as in "
                "rcsp-mpc,plan_every_s=60. Put spaces between policies."
            )
        while text.lstrip().startswith(("[", "{", '"', "'")) and parse_value(text) == text:
            if not pieces:
                raise InputError(f"{label}: cannot read the value of {key}. Write it as in a scenario file.")
            text += "," + pieces.pop(0)
        options[key] = parse_value(text.strip())
    return options


def options_of(constructor: Callable[..., Any]) -> dict[str, Any]:
    """A policy's options with their defaults: its keyword parameters, but for private ones and `weights`."""
    return {
        name: parameter.default
        for name, parameter in _keyword_parameters(constructor).items()
        if parameter.kind != parameter.VAR_KEYWORD and not name.startswith("_") and name != "weights"
    }


def takes_option(constructor: Callable[..., Any], key: str) -> bool:
    takes_any = any(each.kind == each.VAR_KEYWORD for each in _keyword_parameters(constructor).values())
    return takes_any or key in options_of(constructor)


def check_options(
    name: str, constructor: Callable[..., Any], options: Options, in_code: bool = False
) -> None:
    """Refuse an unknown option. Arguments that are given `in_code` may be any of the constructor's."""
    for key, value in options.items():
        valid = options_of(constructor)
        if not takes_option(constructor, key) and not (in_code and key in _keyword_parameters(constructor)):
            advice = f"Its options are {', '.join(valid)}." if valid else "It takes none."
            raise InputError(f"{name} has no option {key!r}. {advice}")
        is_flag = isinstance(valid.get(key), bool) and not in_code
        if is_flag and value not in (True, False):  # the text "False" would count as true
            raise InputError(f"{key} must be true or false, not {value!r}.")


def _keyword_parameters(constructor: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The parameters that can be given by name after the environment."""
    after_env = list(inspect.signature(constructor).parameters.values())[1:]
    return {
        each.name: each for each in after_env if each.kind not in (each.POSITIONAL_ONLY, each.VAR_POSITIONAL)
    }

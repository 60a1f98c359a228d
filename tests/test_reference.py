"""The API reference is generated from docstrings, so everything public needs a full one."""

import inspect
import re
from pathlib import Path

import gymnasium as gym
import pytest

import caev_baselines
import caev_gym
from caev_gym.envs.vector import make_vector_env
from tests.worlds import DISPATCH

PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
PINNED = Path(__file__).with_name("public.txt").read_text("utf-8")
OWNERS = {
    "caev_gym": caev_gym,
    "caev_baselines": caev_baselines,
    DISPATCH: gym.envs.registration.load_env_creator(gym.spec(DISPATCH).entry_point),
}
INHERITED = (
    "caev_baselines.DispatchVecEnv.",
    "caev_baselines.Teacher.",
    f"{DISPATCH}.metadata",
)  # their libraries describe these
NAMES = sorted(
    (owner, path)
    for owner, path in set(re.findall(rf"^({'|'.join(OWNERS)})\.([\w.]+)", PINNED, re.MULTILINE))
    if not f"{owner}.{path}".startswith(INHERITED)
)


def undocumented(value):
    """What the docstring of a function, class or property leaves out."""
    text = inspect.getdoc(value) or ""
    missing = [] if text else ["a docstring"]
    if inspect.isfunction(value) or inspect.ismethod(value):
        signature = inspect.signature(value)
        missing += [name for name in signature.parameters if name != "self" and not has_entry(text, name)]
        if signature.return_annotation is not None and "Returns:" not in text:
            missing.append("Returns")
    return missing


def has_entry(text, name):
    return re.search(rf"^ +\**{name}( \(.*\))?: ", text, re.MULTILINE)


@pytest.mark.parametrize("package", [caev_gym, caev_baselines], ids=lambda package: package.__name__)
def test_every_public_name_is_on_the_page(package):
    prefix = package.__name__.replace("caev_baselines", "baselines")  # the page finds it by its folder
    assert [name for name in package.__all__ if f"::: {prefix}.{name}\n" not in PAGE] == []


def test_every_public_argument_attribute_and_result_is_described():
    missing = {"make_vec": undocumented(make_vector_env)}
    for owner, path in NAMES:
        *parents, name = path.split(".")
        parent = OWNERS[owner]
        for part in parents:
            parent = getattr(parent, part)
        if not has_entry(inspect.getdoc(parent) or "", name):
            missing[f"{owner}.{path}"] = (
                undocumented(getattr(parent, name)) if hasattr(parent, name) else [name]
            )
    assert len(missing) > 40
    assert {name: parts for name, parts in missing.items() if parts} == {}

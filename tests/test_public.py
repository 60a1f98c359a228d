"""What users' programs rely on. A release may add lines to `public.txt`, and never change or remove one.

After an addition, write the file again with `python -m tests.test_public`.
"""

import dataclasses
import inspect
from importlib.metadata import distribution
from pathlib import Path

import gymnasium as gym
import numpy as np
import pydantic
import typer.main

import caev_baselines
import caev_gym
from caev_baselines.training.command import Algorithm
from caev_gym import toolkit
from caev_gym.audit.audit import FIGURES
from caev_gym.cli import make_app
from caev_gym.cli.options import FigureFormat
from caev_gym.envs.rounds import STATION_FACTS, VEHICLE_FACTS
from caev_gym.envs.sequential_v1.question import OPTION_FEATURES, VEHICLE_FEATURES
from caev_gym.evaluation.measures import MEASURES
from caev_gym.maps.load import BUNDLED_MAPS
from caev_gym.policies.options import options_of
from caev_gym.policies.registry import policy_factory, policy_names
from caev_gym.scenario.day import Day, PricesFile, TripsFile
from caev_gym.scenario.load import SUITE_FOLDER, built_in_scenarios
from caev_gym.scenario.suites import SUITES
from caev_gym.scenario.traffic import BUILT_IN_MODELS
from tests.worlds import DAY, DISPATCH, DRIVE, MONACO, SEQUENTIAL, SEQUENTIAL_V1

PINNED = Path(__file__).with_name("public.txt")
# Shared between our own layers, and left out of the manual.
INTERNAL = {
    *(f"caev_gym.Network.{name}" for name in ("cut_off", "digest", "shape_points", "shape_start")),
    *(f"caev_gym.Scenario.{name}" for name in ("fingerprint", "net_loads", "places", "ticks(self, seconds)")),
    *(f"caev_gym.Scenario.{name}" for name in ("day_tables", "steps", "loaded_feeder", "last_window_end_s")),
    *(f"caev_gym.Scenario.{name}" for name in ("kind", "timeline", "has_clock", "fingerprint_in_1_1")),
    *(f"caev_baselines.RcspMpc.{name}" for name in ("act(self, obs)", "check_batch(self, obs)")),
    *(f"caev_baselines.RcspMpc.{name}" for name in ("start(self)", "is_one_of_many")),
}


def call(function):
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(signature.replace(parameters=parameters, return_annotation=signature.empty))


def members(label, cls):
    """What our own classes add to a class."""
    for base in cls.__mro__:
        if base.__module__.startswith("caev_"):
            for name, member in vars(base).items():
                if not name.startswith(("_", "model_")):
                    is_method = inspect.isfunction(member) or isinstance(member, classmethod)
                    yield f"{label}.{name}{call(getattr(cls, name)) if is_method else ''}"
    if dataclasses.is_dataclass(cls):
        yield from (f"{label}.{field.name}" for field in dataclasses.fields(cls) if field.name[0] != "_")


def names():
    for package in (caev_gym, caev_baselines, toolkit):
        for name in package.__all__:
            label, value = f"{package.__name__}.{name}", getattr(package, name)
            yield label + (call(value) if inspect.isfunction(value) else "")
            if isinstance(value, int | str | tuple):
                yield f"{label} = {value!r}"
            if inspect.isclass(value):
                yield from members(label, value)
    yield f"caev_gym.evaluate{call(caev_gym.evaluate).replace(', resume=False', '')}"  # a call of 1.1
    yield f"caev_gym.Episode.save{call(caev_gym.Episode.save).replace(', figures=None', '')}"  # and another
    for name, later in ("load_trips", "duration"), ("load_trips", "zones"), ("load_series", "where"):
        yield f"caev_gym.{name}{call(getattr(caev_gym, name)).partition(f', {later}=')[0]})"  # earlier calls
    yield f"caev_baselines.DispatchVecEnv{call(caev_baselines.DispatchVecEnv)}"
    yield f"caev_baselines.Teacher{call(caev_baselines.Teacher)}"
    yield from (f"measure {name}" for name in MEASURES)
    yield from (f"audit {name}" for name in FIGURES)
    yield from (f"traffic model {name}" for name in BUILT_IN_MODELS)
    yield from (f"map {name}" for name in BUNDLED_MAPS)
    yield from (f"scenario {name}" for name in built_in_scenarios())
    for name in SUITES:
        yield f"suite {name}"
        tasks = sorted(path.stem for path in (SUITE_FOLDER / name).glob("*.toml"))
        yield f"suite {name} holds {' '.join(tasks)}"
    yield from (f"entry point {each.group} {each.name}" for each in distribution("caev-gym").entry_points)


def scenario_keys(value, label="key "):
    if isinstance(value, tuple) and value:
        yield from scenario_keys(value[0], label)
    if isinstance(value, pydantic.BaseModel):
        for name, field in type(value).model_fields.items():
            has_default = not field.is_required() and not isinstance(field.default, pydantic.BaseModel)
            yield f"{label}{name}" + (f" = {field.default!r}" if has_default else "")
            yield from scenario_keys(getattr(value, name), f"{label}{name}.")


def optional_keys():
    yield from scenario_keys(Day(rides=1), "key day.")
    yield from scenario_keys(caev_gym.load_scenario("feeder").feeder, "key feeder.")
    yield from scenario_keys(TripsFile(file="a"), "key day.trips.")
    yield from scenario_keys(PricesFile(file="a"), "key day.prices.electricity.")


def space_line(space):
    if isinstance(space, gym.spaces.Box):
        return f"{space.shape} {space.dtype} from {space.low.min():.5g} to {space.high.max():.5g}"
    return f"{space.shape} of {np.unique(space.nvec)}"


def environments():
    yield from (f"environment {env_id}" for env_id in gym.registry if env_id.startswith("caev_gym/"))
    for env_id in (DISPATCH, SEQUENTIAL_V1):
        batch = gym.make_vec(env_id, scenario="paper")
        for name in ("reset", "step", "action_masks"):
            yield f"{env_id} make_vec.{name}{call(getattr(batch, name))}"
    limited = gym.make(DAY, scenario=PINNED.parent / "formats/3/limited-day.toml")
    yield f"{DAY} with a limit observes headroom_kw {space_line(limited.observation_space['headroom_kw'])}"
    for env_id in (DISPATCH, DRIVE, DAY):
        env = gym.make(env_id).unwrapped
        yield f"{env_id}{call(type(env))}"
        yield from members(env_id, type(env))
        yield from (f"{env_id} info {key} {type(value).__name__}" for key, value in env.reset()[1].items())
        yield from (
            f"{env_id} observes {key} {space_line(box)}" for key, box in env.observation_space.items()
        )
    env = gym.make(SEQUENTIAL).unwrapped
    yield f"{SEQUENTIAL}{call(type(env))}"
    yield from members(SEQUENTIAL, type(env))
    yield from (f"{SEQUENTIAL} info {key} {type(value).__name__}" for key, value in env.reset()[1].items())
    yield f"{SEQUENTIAL} observes {space_line(env.observation_space)}: {VEHICLE_FACTS} and {STATION_FACTS}"
    yield f"{SEQUENTIAL} acts {env.action_space}"
    yield from sequential_v1()
    yield f"{DAY} acts {space_line(gym.make(DAY).action_space)}"
    yield f"{DAY} make_vec{call(gym.envs.registration.load_env_creator(gym.spec(DAY).vector_entry_point))}"
    for name in MONACO:
        env = gym.make(DRIVE, scenario=name)
        yield from (f"{name} acts {key} {space_line(space)}" for key, space in env.action_space.items())
        for key in ("eta_s", "request_kwh", "free_plugs", "power_kw"):
            yield f"{name} observes {key} {space_line(env.observation_space[key])}"
    make_vec = call(gym.envs.registration.load_env_creator(gym.spec(DISPATCH).vector_entry_point))
    yield f"make_vec{make_vec}"
    yield f"make_vec{make_vec.partition(', *')[0]})"  # a call without the keyword-only arguments


def sequential_v1():
    name = SEQUENTIAL_V1
    env = gym.make(name, scenario="paper").unwrapped
    yield f"{name}{call(type(env))}"
    yield from members(name, type(env))
    yield from (f"{name} info {key} {type(value).__name__}" for key, value in env.reset()[1].items())
    yield f"{name} observes {space_line(env.observation_space)}: {VEHICLE_FEATURES} and {OPTION_FEATURES}"
    yield f"{name} acts {env.action_space}"
    yield f"{name} make_vec{call(gym.envs.registration.load_env_creator(gym.spec(name).vector_entry_point))}"


def flags():
    for name, command in typer.main.get_command(make_app()).commands.items():
        for each in command.params:
            yield f"caev-gym {name} {'/'.join(each.opts + each.secondary_opts)} = {each.default}"
    yield from (f"caev-gym train --algorithm takes {name}" for name in Algorithm)
    yield from (f"caev-gym --figures takes {name}" for name in FigureFormat)


def columns():
    yield from (
        f"Episode.requests column {name}" for name in caev_gym.run_episode("greedy", "paper").requests
    )
    comparison = caev_gym.compare({"a": "greedy"}, caev_gym.load_suite("towns-train")[:1], 2)
    yield from (f"Comparison.episodes column {name}" for name in comparison.episodes)
    for by in ("town", "task", "scenario"):
        yield f"Comparison.summary by {by} has the index {list(comparison.summary(by=by).index.names)}"


def policy_options():
    for name in policy_names():
        for key, default in options_of(policy_factory(name)).items():
            yield f"policy {name},{key} = {default!r}"


def surface():
    listed = {"fleet.vehicles": [{"at": [43.73, 7.42], "mobility_kwh": 1, "grid_kwh": 1}]}
    keys = [*scenario_keys(caev_gym.load_scenario("districts", listed)), *optional_keys()]
    return sorted({*names(), *keys, *environments(), *flags(), *columns(), *policy_options()} - INTERNAL)


def test_the_public_interface_is_the_pinned_one():
    now, pinned = set(surface()), set(PINNED.read_text("utf-8").splitlines())
    assert pinned - now == set(), "a released name, signature, space or flag has changed"
    assert now - pinned == set(), "this would become public: pin it, or make it private"


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n", "utf-8")

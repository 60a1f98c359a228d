"""Playing one episode."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..audit.audit import Audit, Auditor
from ..bound.reach import missed_beyond_reach_kwh
from ..envs.base import view_of
from ..envs.dispatch_view import DispatchView
from ..envs.single import simulation_of
from ..errors import InputError
from ..grid.settlement import MISSED_KWH
from ..policies.model_checks import check_bare_model
from ..policies.named import policy_name
from ..policies.registry import Policy, PolicyFactory, PolicySource, env_id_of, make_env, policy_factory
from ..policies.wrappers import has_wrappers, wrapped_for
from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.model import Scenario
from ..seeds import checked_seed
from ..simulation.world import metrics_of
from ..viz.outcomes import Outcome, outcomes
from ..viz.summary import audit_text, summary_text
from ..viz.trace import AnyTrace
from .recorder import Recording
from .storage import check_folder, write_episode

if TYPE_CHECKING:
    import pandas as pd


class Step(NamedTuple):
    """The outcome of a reset or a step."""

    info: dict[str, Any]
    decision_s: float  # the time that the policy took


def play(policy: Policy, env: gym.Env[Any, Any], seed: int) -> Iterator[Step]:
    """Play an episode, and yield after the reset and after each step, while `env` is in that state."""
    obs, info = env.reset(seed=seed)
    yield Step(info, 0.0)
    state = None
    for step in count():
        started_s = perf_counter()
        action, state = policy.predict(
            obs, state=state, episode_start=np.array([step == 0]), deterministic=True
        )
        decision_s = perf_counter() - started_s
        obs, _, terminated, truncated, info = env.step(action)
        yield Step(info, decision_s)
        if terminated or truncated:
            break
    simulation = simulation_of(env)
    if not simulation.is_over or metrics_of(simulation.world)["episode_seed"] != seed:
        raise InputError(
            f"The episode of seed {seed} was not played to its end, so it has no score. "
            "A wrapper must not cut an episode short, change its seed or reset it."
        )


def play_and_audit(policy: Policy, env: gym.Env[Any, Any], seed: int) -> tuple[float, Audit | None]:
    """Play an episode. Returns the seconds that the policy took, and the audit if there is a feeder."""
    scenario = view_of(env).scenario
    decisions_s = 0.0
    auditor = Auditor(scenario) if scenario.feeder else None
    for step in play(policy, env, seed):
        decisions_s += step.decision_s
        if auditor:
            auditor.read(simulation_of(env).world)
    return decisions_s, auditor.audit(simulation_of(env).world) if auditor else None


def new_player(factory: PolicyFactory, env: gym.Env[Any, Any]) -> Policy:
    """The factory's policy, checked. `env` is already behind the policy's wrappers, if it has any."""
    player = factory(env)
    if not hasattr(player, "predict"):
        raise InputError(f"{policy_name(factory)} is no policy: {type(player).__name__} has no predict().")
    if hasattr(player, "get_vec_normalize_env"):  # a model of Stable-Baselines3's
        check_bare_model(player, env, has_wrappers(factory))
    return player


@dataclass(frozen=True, eq=False, repr=False)
class Episode:
    """A finished episode. Get one from `run_episode`, and print it for a summary.

    Attributes:
        policy: The name of the policy that played.
        scenario: The scenario that it played.
        seed: The episode's seed.
        info: The environment's `info` after the last step, with energies in kWh.
        diagnostics: What the policy's `diagnostics()` returned. It is empty if the policy has none.
    """

    policy: str
    scenario: Scenario
    seed: int
    info: dict[str, Any]
    diagnostics: dict[str, Any]
    _record: AnyTrace
    _audit: Audit | None = None

    @cached_property
    def audit(self) -> dict[str, float]:
        """What the fleet did to the scenario's feeder, by name. It is empty if there is no feeder."""
        return dict(self._audit.figures) if self._audit else {}

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """A table with a row for each vehicle at the reset and after each step."""
        return self._record.table()

    @cached_property
    def requests(self) -> "pd.DataFrame":
        """A table with a row for each request, which says why it fell short.

        The columns are `district`, `requested_kwh`, `delivered_kwh`, and four causes that add up to the
        shortfall: `beyond_reach_kwh`, `no_plug_kwh`, `late_kwh` and `unsent_kwh`. Where there is no bound,
        the first cause is NaN and the others hold its part.
        """
        import pandas as pd  # slow to import

        return pd.DataFrame(
            {
                "district": outcome.request.district,
                "requested_kwh": outcome.requested_kwh,
                "delivered_kwh": outcome.delivered_kwh,
                **outcome.causes._asdict(),
            }
            for outcome in self._outcomes
        )

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        settled = self._record.requests
        is_missed = settled["energy_kwh"] - settled["offered_kwh"] > MISSED_KWH
        return outcomes(self._record, missed_beyond_reach_kwh(self.scenario, self.seed, is_missed))

    def save(
        self, folder: str | os.PathLike[str], *, force: bool = False, figures: str | None = None
    ) -> Path:
        """Write the trace, the figures, and a page with those and a player.

        Args:
            folder: Where to write. It is created if it does not exist.
            force: Whether to replace the files of an earlier episode.
            figures: `"pdf"` or `"svg"`, to write each figure in that format as well as in PNG.

        Returns:
            The path of the page, `episode.html`.

        Raises:
            InputError: If the folder cannot be written in, or holds one of the files and `force` is not set.
        """
        check_folder(Path(folder), force, figures)
        from ..viz.presentation import episode_page, pictures  # loads matplotlib

        trace = self._record
        drawn = pictures(trace, f"{self.policy}, seed {self.seed}", self._audit, figures)
        page = episode_page(
            trace, self._outcomes, self.policy, self.info, self.diagnostics, drawn, self._audit
        )
        document = {
            "policy": self.policy,
            "seed": self.seed,
            "info": self.info,
            "scenario": self.scenario.model_dump(mode="json"),
            "diagnostics": self.diagnostics,
            "requests": self.requests.replace(np.nan, None).to_dict("records"),
            "figures": figures,
        }
        if trace.accounts:
            document["accounts"] = trace.accounts
        if self._audit:
            document["audit"] = self._audit.plain_figures()
        return write_episode(Path(folder), page, document, trace.table(), drawn)

    def __str__(self) -> str:
        title = f"{self.policy} on {self.scenario.name}, seed {self.seed}"
        summary = summary_text(self._record, self._outcomes, self.info, self.diagnostics)
        return f"{title}\n\n{summary}{audit_text(self._audit)}"

    def __repr__(self) -> str:
        return f"<Episode: {self.policy} on {self.scenario.name}, seed {self.seed}>"


def run_episode(policy: PolicySource, scenario: ScenarioSource = "paper", seed: int = 0) -> Episode:
    """Play one episode and record it.

    Args:
        policy: A policy's name, the path of a trained model, `"module:Class"`, or a `factory(env)` such as
            the policy's class. The environment that it needs is made for it. Options follow a name or a
            path, as in `"rcsp-mpc,plan_every_s=60"`.
        scenario: A built-in name, the path of a scenario file, or a `Scenario`.
        seed: Decides the fleet, the traffic and the requests.

    Returns:
        The finished episode, with its metrics and its trace.
    """
    seed = checked_seed(seed)
    factory = policy_factory(policy)
    scenario = load_scenario(scenario)
    env_id = env_id_of(factory, scenario, policy_name(policy))
    with make_env(env_id, scenario) as env:
        if isinstance(view := env.unwrapped, DispatchView):
            view.dispatch = recording = Recording(view.dispatch)
            outermost = wrapped_for(factory, env)
        else:
            outermost = wrapped_for(factory, recording := Recording(env))
        # A policy may try steps out on its own environment, and those are no part of the record.
        player = new_player(factory, outermost if has_wrappers(factory) else env)
        _, audit = play_and_audit(player, outermost, seed)
        info = metrics_of(simulation_of(env).world)
    diagnostics = _diagnostics_of(player)
    trace = recording.recorder.trace(diagnostics.get("events", ()))
    return Episode(policy_name(policy), scenario, seed, info, diagnostics, trace, audit)


def _diagnostics_of(policy: Policy) -> dict[str, Any]:
    found: Any = getattr(policy, "diagnostics", dict)()
    events = found.get("events", []) if isinstance(found, Mapping) else None
    if not isinstance(events, list | tuple) or not all(isinstance(event, Mapping) for event in events):
        raise InputError(
            f'{type(policy).__name__}.diagnostics() must return a dict of counts, whose "events", '
            "if it has any, are a list of dicts."
        )
    return dict(found)

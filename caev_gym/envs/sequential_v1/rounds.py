"""The rounds of many worlds, each with its own scenario and at its own turn. One world is a batch of one.

Arrays have room for the largest scenario. The rest holds zeros, which stand for vehicles that take no orders,
stations that serve nothing, and requests that are over.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Record, Records, record_type
from ...errors import InputError
from ...fleet.navigator import Navigator
from ...fleet.orders import NO_ORDER
from ...fleet.vehicles import NONE
from ...jit import batch_item, for_fixed_types, kernel
from ...simulation.typical_trip import typical_trip_s
from ...simulation.world import Rules, World
from ..clock import TYPICAL_TRIP_S, set_typical_clock
from ..observation import Observation, ObservationCaps, observe
from ..schedule import lacks_energy, next_round_s
from ..spaces import fleet_observations, observation_caps
from ..turns import Tallies, blank_tallies, clear_tallies, fill_tallies, pass_turn, sort_turns
from .mix import Mix
from .question import OPTIONS, SIZE, describe, is_open_to, list_options
from .reward import REWARD_UNIT_KWH, REWARDS, WORTH, payment_kwh, shaping_kwh

_ROUND = record_type(
    stand_down=np.int64,  # the order; this and the next two are fixed for an episode
    typical_trip_s=np.float64,
    step_s=np.float64,
    time_s=np.float64,
    next_round_s=np.float64,
    turn=np.int64,
    vehicle=np.int64,  # whose turn it is
    value_kwh=np.float64,  # of which the rewards so far are the changes
)


class RoundState(NamedTuple):
    """One world's round, or those of B worlds along a first axis."""

    round: Records  # (1,)
    worth: Records  # (1,)
    obs: Observation  # of `Dispatch-v0` at the round's start, on the typical clock
    tallies: Tallies
    order: Ints  # (V,) the vehicle of each turn
    orders: Ints  # (V,) of `Dispatch-v0`
    options: Ints  # (OPTIONS,) stations
    question: Floats  # (SIZE,) the observation of `Sequential-v1`


class Rounds:
    """Asks the questions of `count` worlds, and pays for the answers. The caller simulates the worlds."""

    def __init__(self, mix: Mix, count: int, reward: str) -> None:
        if reward not in REWARDS:
            raise InputError(f"reward is 'shaped' or 'score', not {reward!r}.")
        self.is_shaped = reward == "shaped"
        self._mix = mix
        self._caps = [observation_caps(scenario) for scenario in mix.scenarios]
        boxes = [fleet_observations(compiled) for compiled in mix.compiled]
        shapes = [np.max([each[key].shape for each in boxes], axis=0) for key in Observation._fields]
        obs = Observation(*[np.zeros((count, *shape), np.float32) for shape in shapes])
        self.state = RoundState(
            round=np.zeros((count, 1), _ROUND),
            worth=np.zeros((count, 1), WORTH),
            obs=obs,
            tallies=blank_tallies(obs),
            order=np.indices(obs.grid_kwh.shape, np.int64)[1],
            orders=np.zeros(obs.grid_kwh.shape, np.int64),
            options=np.zeros((count, OPTIONS), np.int64),
            question=np.zeros((count, SIZE), np.float32),
        )
        self.scenario = np.zeros(count, np.int64)  # an index into the mix

    def start(self, index: int, scenario: int, world: World) -> None:
        """Ask the first question of a world's episode."""
        compiled = self._mix.compiled[scenario]
        weights = compiled.rules.weights
        self.scenario[index] = scenario
        state = self.state
        for array in state.obs:
            array[index] = 0
        state.orders[index] = NO_ORDER
        now = state.round[index, 0]
        now["stand_down"] = len(compiled.stations) + 1
        now["typical_trip_s"] = typical_trip_s(compiled)
        now["step_s"] = compiled.scenario.step_s
        ahead = [self.is_shaped * each for each in (weights.delivered, weights.mobility, weights.stranded)]
        state.worth[index, 0] = (*ahead, weights.dispatched)
        _open(compiled.rules, compiled.free_flow, self._caps[scenario], world, state, index, True)

    def answer(self, choices: Ints, is_playing: Bools) -> tuple[Floats, Bools]:
        """Take an answer in each world that is playing. Returns the rewards, and whose rounds are over."""
        rewards = np.zeros(len(choices))
        is_round_over = np.zeros(len(choices), bool)
        _answer(self.state, choices, is_playing, rewards, is_round_over)
        return rewards, is_round_over

    def play_on(self, index: int, advance: Callable[[Ints], World]) -> tuple[float, bool]:
        """Run a world whose round is over to its next question. Returns the reward, and whether it ended.

        `advance` runs a step with these orders, and returns the world.
        """
        scenario = self.scenario.item(index)
        compiled = self._mix.compiled[scenario]
        constants = compiled.rules, compiled.free_flow, self._caps[scenario]
        due_s = self.state.round["next_round_s"].item(index)
        orders = self.state.orders[index, : compiled.scenario.fleet.size]
        while True:
            world = advance(orders)
            orders.fill(NO_ORDER)
            tick, _, now_s = world.clock.item(0)
            is_over = tick == compiled.last_tick
            if is_over or now_s >= due_s:
                is_open, reward = _open(*constants, world, self.state, index, is_over)
                if is_open:
                    return reward, is_over

    def payments(self, index: int) -> Floats:
        """The reward that each action would get at once, apart from what follows the round."""
        out = np.empty(1 + OPTIONS)
        _list_payments(self.state, index, out)
        return out


@for_fixed_types
@kernel
def _open(
    rules: Rules,
    free_flow: Navigator,
    caps: ObservationCaps,
    world: World,
    batch: RoundState,
    index: int,
    must_ask: bool,
) -> tuple[bool, float]:
    """Start a round if anyone is to be asked. Returns whether it did, and the reward for what has happened.

    An episode's start and end `must_ask` in any case, if need be a vehicle without options.
    """
    state = batch_item(batch, index)
    is_wanted = _look(rules, free_flow, caps, world, state) or must_ask
    if is_wanted and _ask_first(state, must_ask):
        return True, _revalue_kwh(state, world) / REWARD_UNIT_KWH
    return False, 0.0


@kernel
def _look(rules: Rules, free_flow: Navigator, caps: ObservationCaps, world: World, state: RoundState) -> bool:
    """Observe the world on the typical clock, and say whether any request lacks energy."""
    now = state.round[0]
    observe(rules.roads, free_flow, caps, world, state.obs)
    now.time_s = world.clock[0].now_s
    now.next_round_s = next_round_s(state.obs, rules.tick_s)
    set_typical_clock(state.obs, now.typical_trip_s)
    return lacks_energy(state.obs)


@kernel
def _ask_first(state: RoundState, must_ask: bool) -> bool:
    """Take stock and ask the first vehicle. Says if there is one."""
    now = state.round[0]
    sort_turns(state.obs, state.order)
    clear_tallies(state.tallies)
    fill_tallies(state.obs, state.tallies, now.step_s * TYPICAL_TRIP_S / now.typical_trip_s)
    now.turn = -1
    has_asked = _ask_next(state, now, NONE)
    if must_ask and not has_asked:
        _ask(state, now, state.order[0])
    return has_asked or must_ask


@kernel
def _revalue_kwh(state: RoundState, world: World) -> float:
    """Bring the running value up to date at a round's first turn, and return its change."""
    now = state.round[0]
    outlooks_kwh = world.outlooks_kwh[:, world.clock[0].step]
    ahead_kwh = shaping_kwh(state.obs, state.tallies, now.vehicle, outlooks_kwh, state.worth[0])
    paid_kwh = now.value_kwh
    now.value_kwh = world.metrics[0].score + ahead_kwh
    return float(now.value_kwh - paid_kwh)


@for_fixed_types
@kernel
def _answer(batch: RoundState, choices: Ints, is_playing: Bools, rewards: Floats, is_over: Bools) -> None:
    for world, choice in enumerate(choices):
        if is_playing[world]:
            rewards[world], is_over[world] = _take_answer(batch_item(batch, world), choice)


@kernel
def _take_answer(state: RoundState, choice: int) -> tuple[float, bool]:
    now = state.round[0]
    station = _station_of(state, choice)
    paid_kwh = _payment_kwh(state, station)
    now.value_kwh += paid_kwh
    if station != state.tallies.vehicles[now.vehicle].target:
        state.orders[now.vehicle] = now.stand_down if station == NONE else 1 + station
    return paid_kwh / REWARD_UNIT_KWH, not _ask_next(state, now, station)


@for_fixed_types
@kernel
def _list_payments(batch: RoundState, index: int, out: Floats) -> None:
    state = batch_item(batch, index)
    for choice in range(len(out)):
        out[choice] = _payment_kwh(state, _station_of(state, choice)) / REWARD_UNIT_KWH


@kernel
def _station_of(state: RoundState, choice: int) -> int:
    return int(state.options[choice - 1]) if choice > 0 else NONE


@kernel
def _payment_kwh(state: RoundState, station: int) -> float:
    return payment_kwh(state.obs, state.tallies, state.round[0].vehicle, station, state.worth[0])


@kernel
def _ask_next(state: RoundState, now: Record, station: int) -> bool:
    """Give this turn's vehicle its station, and ask the next that has an option. Says if there is one."""
    while now.turn < len(state.order):
        pass_turn(state.obs, state.tallies, state.order, now.turn, station)
        station = NONE
        now.turn += 1
        if now.turn < len(state.order) and _has_option(state, state.order[now.turn]):
            _ask(state, now, state.order[now.turn])
            return True
    return False


@kernel
def _has_option(state: RoundState, vehicle: int) -> bool:
    for station in range(len(state.tallies.stations)):
        if is_open_to(state.obs, state.tallies, vehicle, station):
            return True
    return False


@kernel
def _ask(state: RoundState, now: Record, vehicle: int) -> None:
    now.vehicle = vehicle
    list_options(state.obs, state.tallies, vehicle, state.options)
    describe(state.obs, state.tallies, vehicle, state.options, state.question)

import numpy as np
import pytest

from caev_gym.fleet.driving import drive
from caev_gym.fleet.orders import accept_orders, navigator_orders
from caev_gym.simulation.built_in import BuiltInSimulation
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.simulation.world import end_step, process_due_events
from tests.worlds import line, request, scenario, station, vehicle


def eventful(rng, tick_s):
    """Customers, bookings and short windows at any time, around two plugs."""
    fleet = [
        vehicle(node, free_s=int(rng.integers(2) * rng.integers(60)), booked_s=rng.uniform(60, 400))
        for node in rng.integers(5, size=8).tolist()
    ]
    requests = []
    firm_s = 0
    for _ in range(6):
        due_s = firm_s + int(rng.integers(5, 50))
        window_s = rng.choice([0.3, 3, 7.3, 11.9])
        requests.insert(0, request(15, due_s, firm_s=firm_s, window_s=window_s))
        firm_s = due_s + int(np.ceil(window_s)) + int(rng.integers(2) * rng.integers(9))
    stations = [station(node, plugs=1, power_kw=5000) for node in (1, 3)]
    return scenario(line(metres=130), fleet, stations, requests, tick_s=tick_s)


def advance_tick_by_tick(simulation, orders):
    world = simulation.world
    rules = simulation.compiled.rules
    ticks = simulation.compiled.ticks_after(simulation.tick)
    conditions = simulation.traffic.run(ticks)
    accept_orders(rules.roads, world.vehicles, world.routes, orders, simulation.tick * rules.tick_s)
    process_due_events(world, simulation.tick * rules.tick_s)
    for tick in range(ticks):
        start_s = simulation.tick * rules.tick_s
        simulation.tick += 1
        end_s = simulation.tick * rules.tick_s
        drive(
            rules.roads, world.navigator.trees, world.vehicles, world.routes, conditions, tick, start_s, end_s
        )
        process_due_events(world, end_s)
    world.clock["now_s"] = end_s
    end_step(rules, world, simulation.traffic.link_speed_kmh)


@pytest.mark.parametrize("tick_s", [1.0, 0.2])
def test_skipping_the_ticks_without_events_changes_nothing(tick_s):
    rng = np.random.default_rng(0)
    plugged = 0
    for _ in range(12):
        compiled = compile_scenario(eventful(rng, tick_s))
        ours, literal = pair = [BuiltInSimulation(compiled) for _ in range(2)]
        for simulation in pair:
            simulation.reset(0)
        while not ours.is_over:
            orders = navigator_orders(rng.choice(4, 8, p=[0.45, 0.25, 0.25, 0.05]))
            ours.advance(orders)
            advance_tick_by_tick(literal, orders)
            for part in ("vehicles", "stations", "requests", "metrics"):
                assert getattr(ours.world, part).tolist() == getattr(literal.world, part).tolist()
        plugged += ours.world.metrics["plugged"][0]
    assert plugged > 30

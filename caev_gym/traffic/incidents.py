"""Incidents: they start at random on busy links, and nobody is told in advance."""

import math

import numpy as np

from .. import draws
from ..arrays import Ints, Records, record_type
from ..jit import kernel
from ..scenario.model import Scenario
from ..units import HOUR_S
from .demand import most_events
from .trips import Trips

INCIDENT = record_type(link=np.int64, start=np.int64, end=np.int64)  # active for start <= tick < end


def most_incidents(scenario: Scenario) -> int:
    """Room for an episode's incidents."""
    return most_events(scenario.traffic.incidents.per_hour * scenario.horizon_s / HOUR_S)


def busy_links(scenario: Scenario, trips: Trips) -> Ints:
    count = math.ceil(scenario.traffic.incidents.busy_share * trips.link_count)
    return np.argsort(-trips.share_on(trips.links), kind="stable")[:count]


def draw_incidents(scenario: Scenario, links: Ints, rng: draws.Source, incidents: Records) -> None:
    """Fill `incidents` from a Poisson process, so that the past says nothing about the next one."""
    settings = scenario.traffic.incidents
    count = incidents.shape[-1]
    gaps_s = -np.log1p(-rng.random(count)) * HOUR_S / settings.per_hour
    incidents["start"] = np.minimum(np.ceil(gaps_s.cumsum(axis=-1) / scenario.tick_s), 2**53)
    duration_s = draws.uniform(rng, settings.duration_s, count)
    incidents["end"] = incidents["start"] + np.ceil(duration_s / scenario.tick_s)
    incidents["link"] = draws.choice(rng, links, count)


@kernel
def begun_by(incidents: Records, tick: int) -> int:
    """How far down the list incidents have begun by a tick. The rest is spare room, which a step can skip."""
    count = len(incidents)
    while count > 0 and incidents[count - 1].start > tick:
        count -= 1
    return count


def known_incidents(scenario: Scenario, incidents: Records, tick: int) -> Records:
    """The incidents under way, each ending when one of its age is expected to."""
    known = incidents[(incidents["start"] <= tick) & (tick < incidents["end"])]
    shortest, longest = np.divide(scenario.traffic.incidents.duration_s, scenario.tick_s)
    duration = (np.maximum(shortest, tick - known["start"]) + longest) / 2
    known["end"] = np.maximum(known["start"] + np.ceil(duration), tick + 1)
    return known

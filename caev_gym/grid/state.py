"""Stations and requests as arrays."""

import numpy as np

from ..arrays import Records, record_type
from ..scenario.model import Scenario

_STATION = record_type(
    district=np.int64,
    plugs=np.float64,  # inf if unlimited, like the power
    power_kw=np.float64,
    plugs_in_use=np.int64,
)

_REQUEST = record_type(
    district=np.int64,
    firm_s=np.float64,
    deadline_s=np.float64,
    window_end_s=np.float64,
    energy_kwh=np.float64,  # hidden from policies until it is firm
    offered_kwh=np.float64,
    plugged=np.int64,
    settled=np.bool_,
    on_time=np.int64,  # these three are counted at the deadline
    late=np.int64,
    slack_s=np.float64,  # summed over the vehicles on time
)


def district_names(scenario: Scenario) -> list[str]:
    """The districts with stations, in the order of their indices."""
    return list(dict.fromkeys(station.district for station in scenario.stations))


def starting_stations(scenario: Scenario) -> Records:
    districts = district_names(scenario)
    stations = np.zeros(len(scenario.stations), _STATION)
    for row, station in zip(stations, scenario.stations, strict=True):
        row["district"] = districts.index(station.district)
        row["plugs"] = station.plugs or np.inf
        row["power_kw"] = station.power_kw or np.inf
    return stations


def starting_requests(scenario: Scenario) -> Records:
    """The requests before their energies are drawn."""
    districts = district_names(scenario)
    requests = np.zeros(len(scenario.requests), _REQUEST)
    for row, request in zip(requests, scenario.requests, strict=True):
        row["district"] = districts.index(request.district)
        # Multiplied out as the clock does it, so that times compare exactly.
        row["firm_s"] = scenario.ticks(request.firm_s) * scenario.tick_s
        row["deadline_s"] = scenario.ticks(request.deadline_s) * scenario.tick_s
        row["window_end_s"] = request.window_end_s
    return requests

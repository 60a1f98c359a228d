"""A district's need: the power at its stations that would end its worst overload or under-voltage."""

import logging

import numpy as np

from ..arrays import Floats
from ..caches import cache_key, cached_arrays
from ..errors import InputError
from ..feeder.circuit import Flows
from ..feeder.topology import SUBSTATION, feeder_of_branches, outgoing_feeders
from ..scenario.model import Scenario
from ..tables.clock import Series, format_timestamp
from .state import district_names, starting_stations

_TRIAL_SHARE = 0.01  # of the largest flow that the stations could relieve
_LEAST_RELIEF = 0.1  # kW off a branch for each kW fed in; with less, it is not the stations' to cure
_log = logging.getLogger("caev_gym")


class FeederSensitivity:
    """The effect of each district's stations on its branches and nodes, which is taken to be linear.

    It is measured once, at a load that the scenario states, so that no later load enters a request. The
    districts that can relieve a branch, such as the substation's transformer, share its overload equally.
    """

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.feeder and scenario.loaded_feeder
        self._limits = scenario.feeder
        self._feeder = scenario.loaded_feeder
        self.districts = district_names(scenario)
        circuit = self._feeder.circuit
        self.members = np.equal.outer(range(len(self.districts)), starting_stations(scenario)["district"])
        power_kw = self.members * [(each.plugs or 1) * (each.power_kw or 1) for each in scenario.stations]

        of_node = outgoing_feeders(circuit)
        own = [of_node[self._feeder.station_nodes[members]] for members in self.members]
        is_own_node = np.array([np.isin(of_node, feeders) for feeders in own])
        of_branch = feeder_of_branches(circuit, of_node)
        is_own_branch = np.array([np.isin(of_branch, [*feeders, SUBSTATION]) for feeders in own])

        before = self._feeder.stressed_flows(np.zeros((1, len(scenario.stations))))
        is_outgoing = (of_branch >= 0) | (of_branch.max(initial=0) < 0)
        on_feeders = np.abs(before.power_kw) * (is_own_branch & is_outgoing)
        trial_kw = np.maximum(_TRIAL_SHARE * on_feeders.max(axis=1, initial=0), 0.1)[:, None]
        after = self._feeder.stressed_flows(-trial_kw * power_kw / power_kw.sum(axis=1, keepdims=True))
        if not after.is_solved.all():
            raise InputError("feeder: its power flow does not converge when the stations feed in a little.")
        self._direction = np.sign(before.power_kw[0])
        loading_per_kw = (before.loading - after.loading) / trial_kw
        is_relieved = (np.abs(before.power_kw) - np.abs(after.power_kw)) / trial_kw >= _LEAST_RELIEF
        rise_per_kw = np.nan_to_num(after.voltage_pu - before.voltage_pu) / trial_kw
        is_cured_branch = is_own_branch & is_relieved & (loading_per_kw > 0)
        is_cured = np.hstack([is_cured_branch, is_own_node & (rise_per_kw > 1e-12)])
        per_kw = np.hstack([loading_per_kw, rise_per_kw]) * is_cured
        self._elements = [np.flatnonzero(row) for row in is_cured]  # branches, and then nodes
        self._per_kw = per_kw.sum(axis=0)
        self.has_effect = is_cured.any(axis=1)  # stations at a source have none

    def needs_kw(self, flows: Flows) -> Floats:
        """Each district's need, (T, districts). A negative value is spare capacity, and NaN is unsolved."""
        # Feeding in would only add to a flow that runs the other way.
        loading = np.where(flows.power_kw * self._direction > 0, flows.loading, -flows.loading)
        overload = loading - self._limits.max_loading
        excess = np.hstack([overload, self._limits.min_voltage_pu - flows.voltage_pu])
        needs_kw = np.zeros((len(excess), len(self._elements)))
        for district, elements in enumerate(self._elements):
            if len(elements):
                needs_kw[:, district] = (excess[:, elements] / self._per_kw[elements]).max(axis=1)
        return np.where(flows.is_solved[:, None], needs_kw, np.nan)

    def through_time(self) -> dict[str, Series]:
        """Each district's need without the fleet. It is solved once, and then kept in the user's cache."""
        feeder = self._feeder
        limits = self._limits.max_loading, self._limits.min_voltage_pu
        key = cache_key(__name__, feeder.digest(), limits, self.members.tobytes(), self._per_kw.tobytes())
        [needs_kw] = cached_arrays("feeders", key, ["needs_kw"], lambda: [self._solve_all()])
        if (unsolved := np.flatnonzero(np.isnan(needs_kw[:, 0]))).size:
            first = format_timestamp(feeder.start_s + feeder.interval_s * int(unsolved[0]))
            if unsolved.size > len(needs_kw) / 2:
                raise InputError(f"feeder: most of its power flows do not converge, first at {first}.")
            _log.warning(
                f"{unsolved.size} power flow(s) of the feeder do not converge, first at {first}. "
                "The forecaster is given the need before each."
            )
            latest = np.maximum.accumulate(np.where(np.isnan(needs_kw[:, 0]), 0, np.arange(len(needs_kw))))
            needs_kw = np.nan_to_num(needs_kw[latest])
        series = [Series(feeder.start_s, feeder.interval_s, kw) for kw in needs_kw.T]
        return dict(zip(self.districts, series, strict=True))

    def _solve_all(self) -> Floats:
        factors = self._feeder.factors
        _log.warning(f"Solving the feeder at each of its {len(factors):,} times. Later starts are quick.")
        idle_kw = np.zeros((len(factors), len(self._feeder.station_nodes)))
        parts = [self.needs_kw(flows) for flows in self._feeder.flows(factors, idle_kw)]
        return np.concatenate(parts).round(3)  # so that the solver's last digits reach no episode

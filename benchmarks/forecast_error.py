"""The error of the operator's forecast against the real need, beside that of persistence.

Every start that the scenario allows is used once. Persistence assumes that net load stays at its last
complete sample.
"""

import argparse

import numpy as np

import caev_gym
from caev_gym.grid.calendar import allowed_starts
from caev_gym.grid.outlook import forecaster_of
from caev_gym.units import HOUR_S


def cases(scenario):
    """Yield when the prediction is made, and rows of (need, outlook, persistence) in kWh for each request."""
    requests = [request for request in scenario.requests if request.energy_kwh == "forecast"]
    if not requests:
        raise caev_gym.InputError("no request of this scenario comes from the forecaster.")
    if scenario.feeder:
        raise caev_gym.InputError("a feeder's requests are judged by its audit, in `caev-gym evaluate`.")
    forecaster = forecaster_of(scenario)
    starts = allowed_starts(scenario.net_loads, scenario.forecast, scenario.last_window_end_s)
    limits_kw = {district.name: district.import_limit_kw for district in scenario.districts}
    for request in requests:
        name = request.district
        window = (request.deadline_s, request.window_s)
        load = scenario.net_loads[name]
        times_s = np.array([0.0, request.firm_s])
        need = [forecaster.need_kwh(name, start, *window) for start in starts]
        outlooks = np.array([forecaster.outlook_kwh(name, s, times_s, *window) for s in starts])
        for when, time_s, outlook in zip(("At the start", "When firm"), times_s, outlooks.T, strict=True):
            last_kw = load.values[(starts + int(time_s) - load.start_s) // load.interval_s - 1]
            persistence = np.maximum(last_kw - limits_kw[name], 0) * request.window_s / HOUR_S
            yield when, np.column_stack([need, outlook, persistence])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="districts")
    groups = {}
    try:
        for when, rows in cases(caev_gym.load_scenario(parser.parse_args().scenario)):
            groups.setdefault(when, []).append(rows)
    except caev_gym.InputError as error:
        parser.error(str(error))
    print("| Made | Predictor | Mean absolute error | Root mean square error | Bias |")
    print("| --- | --- | --- | --- | --- |")
    for when, parts in groups.items():
        need, *predictions = np.concatenate(parts).T
        for name, prediction in zip(("forecaster", "persistence"), predictions, strict=True):
            miss = prediction - need
            figures = f"{np.abs(miss).mean():.1f} | {np.sqrt(np.mean(miss**2)):.1f} | {miss.mean():+.1f}"
            print(f"| {when} | {name} | {figures} |")
    print(f"\nIn kWh, over {len(need):,} requests. The real need averages {need.mean():.1f} kWh.")


if __name__ == "__main__":
    main()

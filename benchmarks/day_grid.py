"""The figures of reports/day-grid.md. Run `python -m benchmarks.day_grid`, or name one part."""

import textwrap
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

import caev_gym
from caev_baselines.day import DayHeadroom, DayRule
from caev_baselines.day.tuning import HEADROOM_TUNING, Tuning
from caev_gym.grid import headroom
from caev_gym.grid.calendar import calendar_of
from caev_gym.simulation.compiled_scenario import COMPILED
from caev_gym.units import DAY_S, HOUR_S, MINUTE_S

from .page import REPORTS, table, write_parts

PAGE = REPORTS / "day-grid.md"
SEEDS = 200
AUDITED = {  # each with its column and its format
    "Net excess removed, kWh": ("net_removed_kwh", "+z,.0f"),
    "New violations, min": ("new_violation_min", "z.1f"),
    "Change in violations, min": ("longer_min", "+z.1f"),
}
OF_A_DAY = AUDITED | {"Rides served %": ("served_percent", "z.1f"), "Score": ("score", "z,.0f")}


class Retuned(DayRule):
    """What `tools/tune_day.py day-rule --scenario day-grid --excess-price 2` finds in eight rounds."""

    _tuning = Tuning(
        least_chance=5.2,
        chance_growth=3.56,
        usual_cover=6.73,
        outlook_cover=0.73,
        firm_cover=0.0305,
        spread=2.6,
        least_odds=0.63,
        drive_cost=0.429,
        loyalty=0.0235,
        busy_bonus=0.0819,
        leave_early_s=2660.0,
        charging_trust=0.168,
        spare_plugs=0.524,
        reserve=0.0191,
        mobility_when_idle=1.84,
        mobility_when_cheap=0.0385,
        mobility_when_quiet=0.104,
        stop_margin=0.0182,
        least_grid=0.0523,
        grid_when_idle=0.296,
        grid_ahead=0.216,
        grid_ahead_s=12200.0,
        detour_cost=1.29,
        waiting_weight=0.452,
        outlook_weight=0.115,
        outlook_ahead_s=53800.0,
        returning_s=387.0,
        move_cost=0.191,
        remote_cost=0.816,
        least_gain=2.26,
    )


class Filtered(DayRule):
    """`day-rule` with the one change that it goes only to plugs with room."""

    _tuning = Tuning(least_power=HEADROOM_TUNING.least_power)


class AnywhereCharger(DayRule):
    """`day-headroom`, going also to plugs without room."""

    _tuning = HEADROOM_TUNING._replace(least_power=0.0)


class Spender(DayRule):
    """`day-headroom`, saving no energy for larger calls."""

    _tuning = HEADROOM_TUNING._replace(saving=0.0)


class Random:
    """Gives a twentieth of the fleet a random order at each step, so that most orders are carried out."""

    def __init__(self, env):
        self._actions = env.action_space

    def predict(self, obs, **_):
        orders = self._actions.sample()
        return orders * (self._actions.np_random.random(len(orders)) < 0.05), None


def played(policy, scenario, seeds=SEEDS):
    """A row for each seed, with the time at which its loads start."""
    rows = caev_gym.evaluate({"policy": policy}, scenario, seeds, bound=False, progress=True).episodes
    assert (rows["error"] == "").all()
    rows["start_s"] = rows["seed"].map(calendar_of(scenario).start_of)
    rows["longer_min"] = rows["violation_min"] - rows["violation_min_without"]
    if scenario.kind == "day":  # the mean of this is the ratio of the sums
        share = rows["rides_served"].sum() / rows["rides_requested"].sum()
        surplus = rows["rides_served"] - share * rows["rides_requested"]
        rows["served_percent"] = 100 * (share + surplus / rows["rides_requested"].mean())
    return rows


def estimate(values, groups, form):
    """A mean, with the 95% interval of a jackknife that leaves out one group at a time."""
    by_group = pd.Series(values).groupby(groups).agg(["sum", "count"])
    count = len(by_group)
    means = (values.sum() - by_group["sum"]) / (len(values) - by_group["count"])
    half = stats.t.ppf(0.975, count - 1) * np.sqrt((count - 1) * means.var(ddof=0))
    return f"{values.mean():{form}} ± {half:{form.lstrip('+')}}"


def dates(rows):
    return rows["start_s"] // DAY_S


def weeks(rows):
    return (dates(rows) + 3) // 7  # the clock starts on a Thursday


def cells(rows, measures, less=None, groups=dates):
    if less is None:
        return [estimate(rows[key], groups(rows), form) for key, form in measures.values()]
    return [
        estimate(rows[key] - less[key], groups(rows), "+" + form.lstrip("+"))
        for key, form in measures.values()
    ]


def policies():
    limited = caev_gym.load_scenario("day-grid")
    free = caev_gym.load_scenario(limited, {"feeder.limit_charging": False})
    players = {
        "`day-headroom`": (DayHeadroom, limited),
        "`day-rule`, tuned again": (Retuned, limited),
        "`day-rule`, going only to plugs with room": (Filtered, limited),
        "`day-rule`": (DayRule, limited),
        "`day-rule`, with no limit": (DayRule, free),
        "`day-headroom`, with no limit": (DayHeadroom, free),
        "`day-headroom`, going to plugs without room": (AnywhereCharger, limited),
        "`day-headroom`, saving no energy": (Spender, limited),
        "Random orders": (Random, limited),
    }
    found = {name: played(*each) for name, each in players.items()}
    ours = found["`day-headroom`"]
    rivals = [
        name
        for name in found
        if name.startswith(("`day-rule`, tuned", "`day-rule`, going", "`day-headroom`, "))
    ]
    by_week = [
        ["`day-headroom`", *cells(ours, OF_A_DAY, groups=weeks)],
        *([f"Its lead over {name}", *cells(ours, OF_A_DAY, found[name], weeks)] for name in rivals[:2]),
    ]
    mean = ours.mean(numeric_only=True)
    parts = [
        table(["Policy", *OF_A_DAY], [[name, *cells(rows, OF_A_DAY)] for name, rows in found.items()]),
        table(
            ["Lead of `day-headroom` over", *OF_A_DAY],
            [[name, *cells(ours, OF_A_DAY, found[name])] for name in rivals],
        ),
        textwrap.fill(
            f"The seeds draw {dates(ours).nunique()} dates, in {weeks(ours).nunique()} weeks. Without the "
            f"fleet a day has {mean['excess_kwh']:,.0f} kWh of excess, and "
            f"{mean['violation_min_without']:.0f} minutes in violation. `day-headroom` feeds in "
            f"{mean['delivered_kwh']:,.0f} kWh, of which {mean['unneeded_kwh']:,.0f} are not needed. It "
            f"removes {mean['excess_removed_kwh']:,.0f} kWh and adds {mean['excess_added_kwh']:,.0f}. "
            "These intervals leave out a whole week at a time:",
            120,
        ),
        table(["", *OF_A_DAY], by_week),
    ]
    return "\n\n".join(parts)


def feeder():
    measures = AUDITED | {
        "Excess added, kWh": ("excess_added_kwh", ".1f"),
        "Recharging, min": ("recharge_min", ".0f"),
    }
    rows = []
    for policy in ("assignment", "rcsp-mpc"):
        for is_limited in (False, True):
            scenario = caev_gym.load_scenario("feeder", {"feeder.limit_charging": is_limited})
            found = played(policy, scenario)
            assert not found["unrecharged_kwh"].any()
            gave = found[found["recharge_min"] > 0]
            end_s = gave["start_s"] % DAY_S + scenario.last_window_end_s + MINUTE_S * gave["recharge_min"]
            clock = [
                f"{each // HOUR_S % 24:02.0f}:{each % HOUR_S // MINUTE_S:02.0f}"
                for each in (end_s.median(), end_s.max())
            ]
            rows.append([f"`{policy}`", "Yes" if is_limited else "No", *cells(found, measures), *clock])
    return table(["Policy", "Limit", *measures, "Median end", "Latest end"], rows)


def margin():
    scenario = caev_gym.load_scenario("day-grid")
    calendar = calendar_of(scenario)
    one_for_each_date = list({calendar.start_of(seed): seed for seed in range(1000)}.values())
    rows = []
    for standard_errors in (0.0, 1.0, 2.0, 3.0):
        COMPILED.clear()
        with patch.object(headroom, "MARGIN", standard_errors):
            found = played(DayHeadroom, scenario, one_for_each_date)
        rows.append([f"{standard_errors:g}", *cells(found, OF_A_DAY)])
    COMPILED.clear()
    return table(["Margin", *OF_A_DAY], rows)


PARTS = {"policies": policies, "feeder": feeder, "margin": margin}

if __name__ == "__main__":
    write_parts(PAGE, PARTS, __doc__)

"""The numbers of `day-rule` and `day-headroom`, as tuned on training seeds of `day` and `day-grid`.

Charge levels are shares of a battery part, and a "drive" is ten minutes.
"""

from typing import NamedTuple

DRIVE_S = 600.0


class Tuning(NamedTuple):
    """The numbers of the rule. The defaults are those of `day-rule`."""

    # Which requests to prepare for, and for how much energy
    least_chance: float = 0.0342  # of a request that is worth `STAKE`, with a drive's time left
    chance_growth: float = 2.31  # the power of the time left by which that grows
    usual_cover: float = 2.04  # before it is firm: this share of its usual size,
    outlook_cover: float = 1.22  # and this share of its outlook
    firm_cover: float = 2.32

    # Which vehicles to hold
    spread: float = 5.36  # a drive of t seconds is thought to vary by this times √t
    least_odds: float = 0.139  # of arriving in time
    drive_cost: float = 1.05  # in full grid parts
    loyalty: float = 0.0577
    busy_bonus: float = 0.0564  # for each drive's time that it earns before it is free
    leave_early_s: float = 1180.0  # with more slack than this, it may take rides for now
    charging_trust: float = 0.283  # the share of what it could charge before the deadline that is counted on
    spare_plugs: float = 0.438  # of a station, that stay unclaimed

    # When to charge
    reserve: float = 0.1  # of the mobility part. Vehicles seldom run so low on `day`, where it was not tuned.
    mobility_when_idle: float = 1.94  # for each share of the fleet that is idle
    mobility_when_cheap: float = 0.045
    mobility_when_quiet: float = 0.226  # for each ride a vehicle less than one in the next half-hour
    stop_margin: float = 0.132  # either part charges on until it is this far above the level to start
    least_grid: float = 0.0713
    grid_when_idle: float = 0.347
    grid_ahead: float = 2.69  # if requests are to come
    grid_ahead_s: float = 22400.0
    detour_cost: float = 2.44  # by how much a drive to the plug lowers both levels

    # Where to wait for rides
    waiting_weight: float = 0.763  # of a waiting rider, against an expected one
    outlook_weight: float = 0.424  # of a vehicle that a request may need
    outlook_ahead_s: float = 21200.0
    returning_s: float = 436.0  # a vehicle that is free in this time counts half
    move_cost: float = 0.523  # of a drive, in the logarithm of rides for each vehicle
    remote_cost: float = 0.894  # of standing a drive away from the nearest station
    least_gain: float = 1.31

    # What `day-headroom` adds. A number that is 0 is not tuned.
    least_power: float = 0.0  # the share of a plug's power for which a district must have room
    likely_call_kwh: float = 0.0  # a larger outlook is expected to take all room
    mobility_before_scarcity: float = 0.0  # for an outlook without any room
    grid_before_scarcity: float = 0.0
    saving: float = 0.0  # kWh that are kept for each kWh by which other calls are larger, if there is no room
    least_offer: float = 0.0  # in full grid parts, for which a vehicle is held,
    offer_when_busy: float = 0.0  # and more for each ride a vehicle in the next half-hour


HEADROOM_TUNING = Tuning(
    least_chance=0.0483,
    chance_growth=2.5,
    usual_cover=2.34,
    outlook_cover=1.04,
    firm_cover=0.93,
    spread=2.0,
    least_odds=0.192,
    drive_cost=1.54,
    loyalty=0.0699,
    busy_bonus=0.0309,
    leave_early_s=2720.0,
    charging_trust=0.367,
    spare_plugs=0.5,
    reserve=0.0373,
    mobility_when_idle=0.866,
    mobility_when_cheap=0.374,
    mobility_when_quiet=0.124,
    stop_margin=0.024,
    least_grid=0.0407,
    grid_when_idle=0.285,
    grid_ahead=2.55,
    grid_ahead_s=26200.0,
    detour_cost=2.62,
    waiting_weight=1.16,
    outlook_weight=0.15,
    outlook_ahead_s=20000.0,
    returning_s=425.0,
    move_cost=0.325,
    remote_cost=1.01,
    least_gain=2.21,
    least_power=0.422,
    likely_call_kwh=102.0,
    mobility_before_scarcity=1.47,
    grid_before_scarcity=0.202,
    saving=0.6,
    least_offer=0.371,
    offer_when_busy=0.0292,
)

STAKE = 3400.0  # what meeting a usual request of `day` is worth

"""Meters' exports and prices: their units, steps, totals and zones."""

import json
import pickle
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from caev_gym import InputError, load_prices, load_scenario, load_series

DAY = datetime(2024, 6, 13)
HOUR = timedelta(hours=1)
QUARTER = HOUR / 4


def times(count, step=QUARTER, start=DAY):
    return [start + k * step for k in range(count)]


def table(header, rows):
    return "\n".join([header, *rows, ""])


def steady(header, cells, count=8, step=QUARTER):
    return table(header, (f"{time},{cells}" for time in times(count, step)))


def notes(series):
    return "\n".join(series.attrs["notes"])


@pytest.mark.parametrize(
    ("header", "cells", "kw"),
    [
        ("time,amount,UOM", "3,KWH", 12),
        ("time,amount,Read Type", "3,Import (kWh)", 12),
        ("time,amount,Unit", "3,W", 0.003),
        ("time,amount,Status", "3,W", 3),
        ("time,amount,Device", "3,Heater 900 W", 3),
        ("time,amount,Site", "3,MW Logistics", 3),
        ("time,amount,Site", "3,WH North", 3),
        ("time,amount,Tariff", "3,Peak EUR/kWh", 3),
        ("time,amount,Read Type", "3,kWh Delivered", 12),
        ("time,amount,Generation Unit", "3,PV1", 3),
        ("# tariff billed per kWh\ntime,amount", "3", 3),
        ("# exported by GW Metering\ntime,amount", "3", 3),
        ("Load in MW by quarter-hour\ntime,amount", "3", 3000),
        ("Verbrauch / kWh\ntime,amount", "3", 12),
        ("Hall 2\nkWh\ntime,amount", "3", 12),
        ("Values of KW 24 in MWh\ntime,amount", "3", 12_000),
        ("Load curve (kWh) 13.06.2024\ntime,amount", "3", 12),
        ("5 W Elm Street\nLast year: 3500 kWh\ntime,amount", "3", 3),
        ("time,energy_k_wh", "3", 12),
        ("time,Consumption (kWh),Estimated Cost (p)", "3,70", 12),
    ],
)
def test_a_unit_is_found_wherever_the_file_states_it(write, header, cells, kw):
    assert load_series(write(steady(header, cells))).tolist() == pytest.approx([kw] * 8)


def test_a_unit_from_a_column_of_another_name_gets_a_note(write):
    assert "unit of 'amount' from 'Kind'" in notes(load_series(write(steady("time,amount,Kind", "3,MW"))))


def test_each_row_may_have_its_own_unit(write):
    text = "time,value,unit\n2024-06-13 00:00,500,Wh\n2024-06-13 00:30,2,kWh\n"
    assert load_series(write(text)).tolist() == [1, 4]


@pytest.mark.parametrize(
    ("header", "cells", "options", "message"),
    [
        ("time,amount,unit", "3,therms", {}, "'therms' is none of the units"),
        ("time,amount,unit", "3,kWh", {"unit": "kW"}, "says otherwise"),
        ("Power in kW\nEnergy in kWh\ntime,amount", "3", {}, "Set `unit`"),
    ],
)
def test_a_unit_in_doubt_is_refused(write, header, cells, options, message):
    with pytest.raises(InputError, match=message):
        load_series(write(steady(header, cells)), **options)


@pytest.mark.parametrize("start", [DAY, datetime(2024, 3, 30, 20), datetime(2024, 10, 26, 20)])
@pytest.mark.parametrize("title", ["time", "interval end"])
def test_a_running_total_gives_its_rises_through_any_change_of_the_clocks(write, start, title):
    moments = [
        time.astimezone(ZoneInfo("Europe/Rome")) for time in times(40, start=start.replace(tzinfo=UTC))
    ]
    rows = [f"{time:%F %R},{700 + 3 * k}" for k, time in enumerate(moments)]
    series = load_series(write(table(f"{title},Register (kWh)", rows[::-1])))
    assert set(series) == {12}
    assert series.index[0] == moments[0].replace(tzinfo=None)


def test_a_total_that_no_header_names_needs_the_option(write):
    path = write(table("time,Import (kWh)", (f"{time},{9000 + k * k}" for k, time in enumerate(times(4)))))
    with pytest.raises(InputError, match=r"running total.*`cumulative`"):
        load_series(path)
    assert load_series(path, cumulative=True).tolist() == [4, 12, 20]
    assert load_series(path, cumulative=False).iloc[0] == 36_000


def test_a_total_that_falls_is_refused(write):
    rows = (f"{time},{k % 10}" for k, time in enumerate(times(20, HOUR)))
    with pytest.raises(InputError, match="falls after 2024-06-13 09:00"):
        load_series(write(table("time,Counter (kWh)", rows)))


@pytest.mark.parametrize("header", ["start", "intervalEnd"])
@pytest.mark.parametrize("lengths", [[4] * 3 + [1] * 8, [1] * 8 + [4] * 3], ids=["finer", "coarser"])
def test_energy_is_spread_over_each_rows_own_step(write, header, lengths):
    stamps = [DAY + QUARTER * sum(lengths[: k + (header != "start")]) for k in range(len(lengths))]
    series = load_series(write(table(f"{header},kWh", map("{},{}".format, stamps, lengths))))
    assert series.to_dict() == dict.fromkeys(times(20), 4)


def test_a_stated_end_tells_a_long_interval_from_a_gap(write):
    rows = ["00:00,00:14,1", "00:15,00:29,1", "00:30,01:29,4", "01:30,01:44,1", "02:00,02:14,1"]
    series = load_series(write(table("date,start,end,kWh", (f"2024-06-13,{row}" for row in rows))))
    assert series.tolist() == [4] * 9 and "filled 1 missing" in notes(series)


@pytest.mark.parametrize("header", ["start", "interval end"])
def test_a_few_longer_steps_are_told_from_gaps_by_their_energy(write, header):
    lengths = [1] * 8 + [4] * 3 + [1] * 8
    stamps = [DAY + QUARTER * sum(lengths[: k + (header != "start")]) for k in range(len(lengths))]
    series = load_series(write(table(f"{header},kWh", map("{},{}".format, stamps, lengths))))
    assert series.to_dict() == dict.fromkeys(times(28), 4)
    assert "3 row(s), at 10, 11, 12" in notes(series)


def test_the_end_of_a_contract_is_no_end_of_an_interval(write):
    assert load_series(write(steady("time,Contract end,kWh", "01/02/2025,1"))).tolist() == [4] * 8


def test_energy_that_rises_all_day_needs_the_option_and_a_shorter_rise_gets_a_note(write):
    rows = [f"{time},{2 * k}" for k, time in enumerate(times(24, HOUR))]
    with pytest.raises(InputError, match="`cumulative`"):
        load_series(write(table("time,kWh", rows)))
    assert "running total" in notes(load_series(write(table("time,kWh", rows[:3]))))


def test_a_price_without_a_known_currency_gets_a_note(write):
    for title in "tetri/kWh", "Price (fils/kWh)", "Price (Baht/kWh)":
        prices = load_prices(write(steady(f"time,{title}", "20")))
        assert prices.iloc[0] == 20 and "if it is in cents" in notes(prices)
    assert "if it is in cents" not in notes(load_prices(write(steady("time,EUR/kWh", "20"))))


def test_a_few_missing_rows_are_no_change_of_step(write):
    rows = (f"{time},1" for k, time in enumerate(times(30)) if k not in (10, 12, 14, 16))
    assert load_series(write(table("time,kWh", rows))).tolist() == [4] * 30


@pytest.mark.parametrize(
    ("title", "cells", "per_kwh"),
    [
        *((f"Price ({unit}/kWh)", "20", 0.2) for unit in ("GBp", "USc", "gr", "ct", "öre", "€ct")),
        *((f"Price ({unit}/kWh)", "20", 20) for unit in ("GBP", "HUF", "zł", "$", "yen", "₽", "netto")),
        *((f"Price ({unit}/MWh)", "20", 0.02) for unit in ("TL", "brl", "Currency")),
        ("Day ahead/MWh", "20", 0.02),
        ("bani/kWh", "20", 0.2),
        ("Price CT ($/kWh)", "20", 20),
        ("Energy charge/kWh", "20", 20),
        ("First 100 kWh ($/kWh)", "20", 20),
        ("CT price ($/MWh)", "20", 0.02),
        ("Price per kWh", "0.20 €", 0.2),
        ("Price per kWh,Currency", "20,GBp", 0.2),
        ("Price,Unit", "20,EUR/MWh", 0.02),
        ("Price (EUR/MWh)", "(20)", -0.02),
        ("Day-ahead (EUR/MWh),Intraday (EUR/MWh),Volume (MWh)", "20,30,40", 0.02),
    ],
)
def test_prices_are_for_a_kwh(write, title, cells, per_kwh):
    assert load_prices(write(steady(f"time,{title}", cells))).tolist() == pytest.approx([per_kwh] * 8)


def test_the_option_settles_a_price_but_cannot_contradict_its_header(write):
    for title in "Price (fils/kWh)", "Price per kWh with VAT":
        assert load_prices(write(steady(f"time,{title}", "20")), unit="cents per kWh").iloc[0] == 0.2
    with pytest.raises(InputError, match="says otherwise"):
        load_prices(write(steady("time,Price (EUR/MWh)", "20")), unit="per kWh")


@pytest.mark.parametrize("start", [DAY, datetime(2024, 10, 27, 2)])
@pytest.mark.parametrize("count", [4, 30])
def test_rows_for_several_zones_are_never_averaged(write, start, count):
    rows = (f"{time},{zone}" for time in times(count, start=start) for zone in ("North,30", "South,50"))
    path = write(table("time,Area,EUR/MWh", rows))
    with pytest.raises(InputError, match=r"'Area'.*`where`"):
        load_prices(path)
    assert load_prices(path, where={"Area": "South"}).tolist() == [0.05] * count
    with pytest.raises(InputError, match="Did you mean 'South'"):
        load_prices(path, where={"Area": "Suoth"})


@pytest.mark.parametrize(
    ("day", "zone", "last_hour"),
    [("03-31", "Europe/Rome", 23), ("03-31", None, 23), ("03-10", "Europe/Rome", 22), ("06-13", None, 22)],
)
def test_a_last_day_of_23_hours_is_whole_only_if_the_clocks_change(write, day, zone, last_hour):
    rows = (f"2024-{day},{hour},{hour}" for hour in range(1, 24))
    prices = load_prices(write(table("date,hour,EUR/kWh", rows)), timezone=zone, time_marks="end")
    assert (prices.index[-1].hour, prices.iloc[-1]) == (last_hour, 23)


def test_numbered_hours_may_become_quarter_hours(write):
    rows = [f"2025-09-30,{k},1" for k in range(1, 25)] + [f"2025-10-01,{k},2" for k in range(1, 97)]
    assert load_prices(write(table("date,period,EUR/kWh", rows))).tolist() == [1] * 96 + [2] * 96


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(
            [
                {
                    "day": f"{day:%F}",
                    "unit": "EUR/MWh",
                    "hours": [{"hour": k, "price": 70} for k in range(24)],
                }
                for day in times(2, 24 * HOUR)
            ]
        ),
        json.dumps({"time": list(map(str, times(48, HOUR))), "price": [70] * 48, "unit": "EUR / MWh"}),
        table("Time,EUR/MWh;", (f'"{time},""70,0""";' for time in times(48, HOUR))),
    ],
    ids=["a list for each day", "a list for each column", "whole lines in quotes"],
)
def test_layouts_of_price_portals_are_read(write, content):
    assert load_prices(write(content)).to_dict() == dict.fromkeys(times(48, HOUR), 0.07)


def test_a_day_plays_no_episode_with_missing_prices(write, caplog):
    rows = (f"{time},{zone},{time.day}" for time in times(120, HOUR) if time.day != 15 for zone in "AB")
    source = {"file": write(table("time,zone,EUR/kWh", rows)), "where": {"zone": "A"}}
    assert load_prices(source["file"])["2024-06-15"].isna().all()
    scenario = load_scenario("day", {"day.prices.electricity": source})
    assert pickle.loads(pickle.dumps(scenario.day)) in {scenario.day}
    prices = scenario.day_tables.prices
    assert [datetime.fromtimestamp(start, UTC).day for start in prices.starts[0]] == [13, 16]
    assert (prices.per_kwh.values.min(), prices.per_kwh.values.max()) == (13, 17)
    assert "left out 2 day(s) in which prices are missing" in caplog.text


@pytest.mark.parametrize(
    ("header", "kw"),
    [
        *(
            (f"time,{title}", 12)
            for title in ("usageKwh", "kWhUsed", "kilowatt-hours", "Kilowattstunden", "kW·h")
        ),
        ("time,loadMw", 3000),
        ("time,Load (MWh/h)", 3000),
        ("Load in kW (hour by hour)\ntime,amount", 3),
        ("Consumption (kWh): 0123456\ntime,amount", 12),
        ("Prices in EUR/kWh\ntime,load kW", 3),
    ],
)
def test_a_unit_is_known_however_it_is_spelt(write, header, kw):
    assert load_series(write(steady(header, "3"))).tolist() == [kw] * 8


def test_a_column_of_units_may_be_filled_once(write):
    text = steady("time,amount,unit", "3,").replace("3,", "3,kWh", 1)
    assert load_series(write(text)).tolist() == [12] * 8


@pytest.mark.parametrize(("title", "totals"), [("Total", range(10, 30, 2)), ("kWh", [5200] * 5 + [5201] * 5)])
def test_a_low_or_idle_running_total_needs_the_option(write, title, totals):
    with pytest.raises(InputError, match="`cumulative`"):
        load_series(write(table(f"time,{title}", map("{},{}".format, times(10), totals))))


def test_a_span_tells_a_long_interval_from_a_gap(write):
    rows = ["00:00 - 01:00,4", "01:00 - 01:15,1", "01:15 - 01:30,1", "01:30 - 02:00,2"]
    assert load_series(write(table("time,kWh", (f"2024-06-13 {row}" for row in rows)))).tolist() == [4] * 8


def test_a_currency_may_stand_in_a_title_and_an_unusual_multiple_is_refused(write):
    for header in "Prices in pence\ntime,Price per kWh", "time,priceCtKwh":
        assert load_prices(write(steady(header, "20"))).iloc[0] == 0.2
    for unit in "EUR/100 kWh", "0.01 EUR/kWh", "ct/MWh":
        with pytest.raises(InputError, match="unknown"):
            load_prices(write(steady(f"time,Price ({unit})", "20")))


@pytest.mark.parametrize(
    ("day", "hours", "zone", "at_two"),
    [("03-31", 23, "Europe/Helsinki", 3), ("11-03", 25, "America/New_York", 4), ("06-13", 23, None, 3)],
)
def test_numbered_hours_shift_only_when_the_zones_clocks_change(write, day, hours, zone, at_two):
    first = datetime.fromisoformat(f"2024-{day}")
    rows = [f"{first + 24 * k * HOUR:%F},{n + 1},{n + 1}" for k in (0, 1) for n in range((hours, 24)[k])]
    assert load_prices(write(table("date,hour,EUR/kWh", rows)), timezone=zone).iloc[2] == at_two


def test_a_list_for_each_zone_is_found_under_any_titles(write):
    points = [[{"ts": str(time), "EUR/MWh": price} for time in times(4)] for price in (40, 90)]
    path = write(json.dumps([{"area": "A", "points": points[0]}, {"area": "B", "points": points[1]}]))
    assert load_prices(path, where={"area": "B"}).tolist() == [0.09] * 4


def test_an_order_of_day_and_month_that_one_date_settles_is_reported(write):
    rows = (f"{time:%d/%m/%Y %R},1" for time in times(48, HOUR, datetime(2024, 6, 12)))
    assert "took the day first" in notes(load_series(write(table("time,kW", rows))))

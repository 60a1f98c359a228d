"""A calibration as text, as a scenario file and as a page."""

from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Floats
from ..scenario.load import FORMAT
from ..scenario.writing import toml_comment, toml_value
from ..units import MINUTE_S
from ..viz import style
from ..viz.pages.html import figure_uri, render_page
from .calibration import BANDS, Calibration

HEADER = ("", "Mean time", "At most 5 min", "In 90% time", "Median error")
_SHORT_S = 300
_FILE = """\
# Written by `caev-gym calibrate`.
{comments}

format = {format}
extends = {base}

# `speed_factor` has a value for each hour from midnight. `hour = [7, 10]` would play only those.
[traffic]
{keys}
"""


def error_rows(result: Calibration) -> list[tuple[str, ...]]:
    """The rows under `HEADER`: the real trips, and then each method on them."""
    real_s = result.tested["time_s"]
    rows: list[tuple[str, ...]] = [
        ("Real trips", f"{real_s.mean() / MINUTE_S:.1f} min", f"{(real_s <= _SHORT_S).mean():.1%}", "", "")
    ]
    for name, times_s in result.times_s.items():
        # Of n drives, the kth longest is passed with a chance of k / (n + 1).
        is_within = real_s <= np.quantile(times_s, 0.9, axis=0, method="weibull")
        mean = f"{times_s.mean() / real_s.mean() - 1:+.1%}"
        within = f"{is_within.mean():.1%}" if len(times_s) > 1 else ""
        error = np.median(np.abs(_typical_s(times_s) / real_s - 1))
        rows.append((name, mean, f"{(times_s <= _SHORT_S).mean():.1%}", within, f"{error:.1%}"))
    return rows


def summary(result: Calibration, source: str, notes: list[str]) -> list[str]:
    """Lines that say what was fitted, from how many trips, and with what error."""
    table = [
        f"{name:<27}"
        + "".join(f"{cell:>{len(title) + 2}}" for cell, title in zip(cells, HEADER[1:], strict=True))
        for name, *cells in [HEADER, *error_rows(result)]
    ]
    factors = ", ".join(f"{factor:g} at {hours}" for hours, factor in _band_factors(result))
    fitted = [f"speed_factor: {factors}", f"speed_spread: {result.keys['speed_spread']:g}"]
    return [*notes, _counts(result, source), *fitted, "", *map(str.rstrip, table)]


def scenario_text(result: Calibration, base: str, lines: list[str]) -> str:
    """A scenario file that extends `base` with the fitted keys, under these lines as comments."""
    comments = "\n".join(toml_comment(line).rstrip() for line in lines)
    keys = "\n".join(f"{key} = {toml_value(value)}" for key, value in result.keys.items())
    return _FILE.format(comments=comments, format=FORMAT, base=toml_value(base), keys=keys)


def page(result: Calibration, name: str, source: str, notes: list[str]) -> str:
    with style.styled():
        image = figure_uri(_figure(result))
    return render_page(
        "calibration.html",
        title=f"Real and modelled trips in {name}",
        counts=_counts(result, source),
        notes=notes,
        factors=_band_factors(result),
        spread=result.keys["speed_spread"],
        header=HEADER,
        rows=error_rows(result),
        image=image,
    )


def _counts(result: Calibration, source: str) -> str:
    return f"Fitted on {len(result.fitted):,} trips of {source}, and tested on {len(result.tested):,} others."


def _band_factors(result: Calibration) -> list[tuple[str, float]]:
    return [(f"{first}–{last} h", result.keys["speed_factor"][first]) for first, last in pairwise(BANDS)]


def _typical_s(times_s: Floats) -> Floats:
    """Each trip's geometric mean, which is steadier than the median of a few drives."""
    return np.asarray(np.exp(np.log(times_s).mean(axis=0)))


def _figure(result: Calibration) -> Figure:
    figure = Figure(figsize=(10, 7.4), layout="constrained")
    (shares, hours), scatters = figure.subplots(2, 2)
    real = result.tested["time_s"] / MINUTE_S
    modelled = {name: result.times_s[name] / MINUTE_S for name in ("Before", "After")}
    longest = np.quantile(real, 0.99)
    band = np.digitize(result.tested["hour"], BANDS) - 1
    colours = {"Real": style.INK, "Before": style.ORANGE, "After": style.BLUE}
    for name, minutes in ({"Real": real[None]} | modelled).items():
        shares.ecdf(minutes.ravel(), color=colours[name], label=name)
        means = [minutes[:, band == k].mean() if k in band else np.nan for k in range(len(BANDS) - 1)]
        hours.stairs(means, BANDS, baseline=None, color=colours[name], linewidth=1.5)
    shares.set(title="Share of trips that have ended", xlabel="Minutes", xlim=(0, longest))
    shares.legend(loc="lower right")
    hours.set(title="Mean minutes, by the hour of the start", xlabel="Hour", xticks=BANDS, ylim=(0, None))
    for axes, (name, minutes) in zip(scatters, modelled.items(), strict=True):
        axes.scatter(_typical_s(minutes), real, s=7, alpha=0.45, linewidths=0, color=colours[name])
        axes.axline((0, 0), slope=1, color=style.GREY, linewidth=1)
        axes.set(title=f"{name}: each trip", xlabel="Modelled minutes", ylabel="Real minutes")
        axes.set(xlim=(0, longest), ylim=(0, longest))
    return figure

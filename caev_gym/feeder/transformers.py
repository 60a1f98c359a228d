"""pandapower's two-winding transformer as a generic branch: an ideal ratio, and then a π of impedances."""

import numpy as np

from ..arrays import Floats, Ints
from .pandapower_tables import Elements

_TAP_CHANGERS = (None, "", "Ratio", "Symmetrical", "Ideal")


def unsolvable_transformers(transformers: Elements) -> dict[str, Ints]:
    ids = transformers.ids
    flags, numbers = transformers.flags, transformers.numbers
    has_table = flags("tap_dependency_table", False) | flags("tap_dependent_impedance", False)
    kinds = transformers.cells("tap_changer_type")
    has_table |= np.array([kind not in _TAP_CHANGERS for kind in kinds], bool)
    is_uneven = [numbers(f"leakage_{part}_ratio_hv", 0.5) != 0.5 for part in ("resistance", "reactance")]
    return {
        "the table of taps of trafo": ids[has_table],
        "the second tap changer of trafo": ids[numbers("tap2_pos", 0) != numbers("tap2_neutral", 0)],
        "the uneven leakage of trafo": ids[np.logical_or(*is_uneven)],
    }


def transformer_model(
    transformers: Elements, hv_kv: Floats, lv_kv: Floats, notes: list[str]
) -> dict[str, Floats]:
    """Model transformers between buses of these rated voltages, as a T on the low-voltage side."""
    numbers = transformers.numbers
    rating_mva = numbers("sn_mva")
    parallel = numbers("parallel", 1)
    high_kv = numbers("vn_hv_kv") * _tap_ratio(transformers, "hv", notes)
    low_kv = numbers("vn_lv_kv") * _tap_ratio(transformers, "lv", notes)
    z, r = numbers("vk_percent") / 100, numbers("vkr_percent") / 100
    is_sound = (rating_mva > 0) & (parallel > 0) & (z > 0) & (z >= abs(r)) & (high_kv != 0) & (low_kv != 0)
    transformers.require(is_sound, "has a rating, a voltage or a `vk_percent` that cannot be")
    series_ohm = (r + 1j * np.sqrt(z**2 - r**2)) * abs(low_kv) ** 2 / (rating_mva * parallel)

    iron_mw = numbers("pfe_kw", 0) / 1000
    magnetising_mva = numbers("i0_percent", 0) / 100 * rating_mva
    core_mva = iron_mw - 1j * np.sqrt(np.maximum(magnetising_mva**2 - iron_mw**2, 0))
    core_siemens = core_mva * parallel / abs(low_kv) ** 2
    to_pi = 1 + series_ohm * core_siemens / 4
    series_ohm, core_siemens = series_ohm * to_pi, core_siemens / to_pi
    ratio = high_kv / low_kv * lv_kv / hv_kv
    return {
        "r1": series_ohm.real,
        "x1": series_ohm.imag,
        "g1": core_siemens.real,
        "b1": core_siemens.imag,
        "k": abs(ratio),
        "theta": np.radians(numbers("shift_degree", 0)) + np.angle(ratio),
        "sn": 1e6 * rating_mva * parallel * numbers("df", 1),
    }


def _tap_ratio(transformers: Elements, side: str, notes: list[str]) -> np.ndarray:
    """The complex factor by which the taps change this side's voltage."""
    numbers = transformers.numbers
    kind = transformers.cells("tap_changer_type")
    position, neutral = (transformers.cells(key).astype(float) for key in ("tap_pos", "tap_neutral"))
    is_set = np.isfinite(position) & np.isfinite(neutral) & (transformers.cells("tap_side") == side)
    steps = (numbers("tap_pos", 0) - numbers("tap_neutral", 0)) * is_set
    is_ideal = (kind == "Ideal") | transformers.flags("tap_phase_shifter", False)
    if "tap_changer_type" in transformers.columns:
        is_idle = (steps != 0) & ~is_ideal & (kind != "Ratio") & (kind != "Symmetrical")
        if is_idle.any():
            notes.append(
                f"trafo {transformers.ids[is_idle][0]} has no `tap_changer_type`, so as in pandapower its "
                "`tap_pos` has no effect"
            )
        steps = steps * ~is_idle
    rise = steps * numbers("tap_step_percent", 0) / 100
    angle = np.radians(numbers("tap_step_degree", 0))
    turn = np.where(angle != 0, steps * angle, 2 * np.arcsin(np.clip(rise / 2, -1, 1)))
    return np.asarray(np.where(is_ideal, np.exp(1j * turn), 1 + rise * np.exp(1j * angle)))

"""The look that all figures share. The colours are Okabe and Ito's, safe for colour-blind readers."""

import io
from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import IO

from matplotlib import cycler, font_manager, style  # type: ignore[attr-defined]
from matplotlib.figure import Figure

INK, GREY, PALE = "#1d2733", "#66717e", "#e3e7ec"
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE = "#56b4e9", "#cc79a7"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK, "#b8a800")

_WIDE_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}  # the same figure gives the same file


@cache
def font_families() -> list[str]:
    """Matplotlib's own font, then those installed that cover more scripts."""
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)]


def styled() -> AbstractContextManager[None]:
    """Build and save figures inside this block. The user's settings are back when it ends."""
    settings = {
        "font.family": font_families(),
        "font.size": 10,
        "text.color": INK,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.edgecolor": GREY,
        "axes.labelcolor": INK,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "axes.titleweight": "bold",
        "axes.axisbelow": True,
        "grid.color": PALE,
        "xtick.color": GREY,
        "ytick.color": GREY,
        "legend.frameon": False,
        "legend.fontsize": 9.5,
        "savefig.dpi": 150,
        "agg.path.chunksize": 50_000,  # a city's roads are one line
        "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3
        "svg.hashsalt": "caev-gym",  # or the ids in a file would be random
    }
    return style.context(["default", settings])


def save_png(figure: Figure, destination: Path | IO[bytes]) -> None:
    with styled():
        figure.savefig(destination, format="png")


def figure_files(figures: Mapping[str, Figure], vector_format: str | None = None) -> dict[str, bytes]:
    """The files of these figures, by name: `NAME.png` for each, and also `NAME.pdf` or `NAME.svg`."""
    files = {}
    with styled():
        for name, figure in figures.items():
            for suffix in filter(None, ["png", vector_format]):
                figure.savefig(content := io.BytesIO(), format=suffix, metadata=_UNDATED.get(suffix))
                files[f"{name}.{suffix}"] = content.getvalue()
    return files

import io

import pytest
from matplotlib.figure import Figure

from caev_gym.viz.pages.html import render_page
from caev_gym.viz.style import figure_files, save_png, styled
from caev_gym.viz.text import csv_text, figure_text, printable, printable_line


@pytest.mark.parametrize("cell", ["=1+1", "+1", "-1", "@SUM(A1)", "\tx", "\rx", "  =1+1"])
def test_cell_that_a_spreadsheet_would_run_gets_an_apostrophe(cell):
    assert csv_text(cell) == "'" + cell


@pytest.mark.parametrize("cell", ["", "La Condamine", "a=b", "שלום"])
def test_plain_cell_is_left_alone(cell):
    assert csv_text(cell) == cell


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", [r"$\frac$", r"\$x$", "東京", "שלום", "_hidden", "\U0010fffd", "a\x1bb\udc80"]
)
def test_any_name_is_drawn_without_a_warning(name):
    with styled():
        figure = Figure((2, 1))
        axes = figure.add_subplot()
        axes.plot([0, 1], label=figure_text(name))
        axes.set_title(figure_text(name))
        assert len(axes.legend().get_texts()) == 1
    save_png(figure, io.BytesIO())


def test_figure_text_is_no_mathematics_and_spells_out_what_no_font_has():
    assert figure_text("$x$ é\nשלום") == r"\$x\$ é שלום"
    assert figure_text("\U0010fffd") == "<U+10FFFD>"


def test_long_text_is_cut_between_characters():
    assert figure_text("abcdef", 6) == "abcdef"
    assert figure_text("abcdefg", 6) == "abcde…"
    assert figure_text("ab\U0010fffd", 6) == "ab…"


def test_page_escapes_its_values():
    page = render_page("base.html", title="<script>&")
    assert "<script>" not in page
    assert "<h1>&lt;script&gt;&amp;</h1>" in page


def test_terminal_gets_what_it_would_obey_spelt_out():
    text = "שלום\xa0\x1b[2J\u202e\udc80\nnext"
    assert printable(text) == "שלום\xa0\\x1b[2J\\u202e\\udc80\nnext"
    assert printable_line("a\nb") == r"a\nb"


@pytest.mark.parametrize(("suffix", "mark"), [("pdf", b"/CIDFontType2"), ("svg", b"<svg ")])
def test_figure_is_saved_as_vectors_beside_png_and_the_same_each_time(suffix, mark):
    figure = Figure((2, 1))
    figure.add_subplot().set_title("Score")
    files = figure_files({"scores": figure}, suffix)
    assert list(files) == ["scores.png", f"scores.{suffix}"]
    assert files["scores.png"].startswith(b"\x89PNG")
    assert mark in files[f"scores.{suffix}"]
    assert b"date" not in files[f"scores.{suffix}"].lower()
    assert figure_files({"scores": figure}, suffix) == files

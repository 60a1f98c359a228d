import sys
import webbrowser
from pathlib import Path

import pytest

from caev_gym import InputError
from tests.towns.grid_town import command


@pytest.fixture(autouse=True)
def opened(tmp_path, monkeypatch):
    """The pages that a browser was asked to open."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "platform", "linux")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    pages = []
    monkeypatch.setattr(webbrowser, "open", lambda url: pages.append(url) or True)
    return pages


@pytest.mark.parametrize(
    ("display", "options", "opens"), [("", [], False), (":0", ["--no-browser"], False), (":0", [], True)]
)
def test_browser_opens_only_with_a_display_and_consent(opened, monkeypatch, display, options, opens):
    monkeypatch.setenv("DISPLAY", display)
    assert "paper-editor.html" in command("edit", "paper", *options)
    assert opened == [Path("paper-editor.html").resolve(strict=True).as_uri()] * opens


def test_earlier_page_is_replaced():
    command("edit", "paper", "--out", "page.html")
    command("edit", "rush-hour", "--out", "page.html")
    assert "<title>rush-hour" in Path("page.html").read_text(encoding="utf-8")


def test_another_file_is_kept_unless_forced():
    Path("page.html").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        command("edit", "paper", "--out", "page.html")
    assert Path("page.html").read_text() == "mine"
    command("edit", "paper", "--out", "page.html", "--force")
    assert "<title>paper" in Path("page.html").read_text(encoding="utf-8")


def test_unknown_scenario_writes_nothing():
    with pytest.raises(InputError, match="Did you mean 'paper'"):
        command("edit", "papre")
    assert list(Path().iterdir()) == []

import os
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.colors import to_rgb

from caev_gym.viz.map.panel import MINT
from caev_gym.viz.style import SKY
from tests.worlds import DISPATCH, finish, request, scenario, station

pytestmark = pytest.mark.filterwarnings("error")

WINDOW = """
import sys, tkinter
import gymnasium as gym, numpy as np, caev_gym
from PIL import ImageGrab

shown, drawn = (gym.make("caev_gym/Dispatch-v0", render_mode=mode) for mode in ("human", "rgb_array"))
for env in shown, drawn:
    env.reset(seed=0)
    env.step(np.ones(20, int))
window = tkinter._default_root
window.update()
left, top = window.winfo_rootx(), window.winfo_rooty()
assert np.array_equal(ImageGrab.grab((left, top, left + 960, top + 640)), drawn.render())
window.tk.call(window.protocol("WM_DELETE_WINDOW"))  # as the user closes it
shown.step(np.ones(20, int))
shown.close()
assert tkinter._default_root is None and "matplotlib.pyplot" not in sys.modules
"""


def rendering(mode="rgb_array", **settings):
    env = gym.make(DISPATCH, scenario=scenario(**settings), render_mode=mode)
    env.reset(seed=0)
    return env


def columns_of(picture, colour):
    """Where the map has pixels of a colour."""
    return np.nonzero((picture[:, :640] == np.round(255 * np.array(to_rgb(colour)))).all(axis=2))[1]


def test_frames_show_the_vehicle_drive_east_and_plug_in():
    env, pictures = rendering(), []
    for _ in range(2):
        env.step([1])
        pictures.append(env.render())
    finish(env, [0])
    first, second, last = *pictures, env.render()
    assert (first.shape, first.dtype) == ((640, 960, 3), np.uint8)
    assert columns_of(first, SKY).mean() + 20 < columns_of(second, SKY).mean() < columns_of(last, MINT).mean()
    assert columns_of(last, SKY).size == columns_of(first, MINT).size == 0


def test_frame_does_not_depend_on_those_before_it():
    names = "abcdefg"  # more requests than the panel has rows
    settings = {
        "stations": [station(2, name) for name in names],
        "requests": [request(10, 18 * (index + 1), name) for index, name in enumerate(names)],
    }
    used, fresh = rendering(**settings), rendering(**settings)
    for _ in names:
        used.render()
        used.step([7])
    finish(fresh, [7])
    np.testing.assert_array_equal(used.render(), fresh.render())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_human_mode_without_a_display_is_quiet(monkeypatch, capfd):
    pytest.importorskip("tkinter")
    monkeypatch.delenv("DISPLAY", raising=False)
    with rendering("human") as env:
        assert env.render() is None
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="Xvfb is not on PATH")
def test_human_mode_shows_the_same_picture_in_a_window():
    pytest.importorskip("tkinter")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        try:
            variables = os.environ | {"DISPLAY": f":{screen.stdout.readline().strip()}"}
            subprocess.run([sys.executable, "-W", "error", "-c", WINDOW], env=variables, check=True)
        finally:
            screen.terminate()

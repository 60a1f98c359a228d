"""How smooth the editor is on `city`, in headless Chromium without a GPU."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from caev_gym.viz.editor.page import editor_page

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
# The time from one frame to the next, with `action` done in each. A 60 Hz display makes it 16.7 ms at best.
FRAMES = """async () => {{
  const times = [];
  fitMap();
  for (let frame = 0; frame <= {frames}; frame++) {{
    await new Promise(requestAnimationFrame);
    times.push(performance.now());
    {action};
  }}
  return times;
}}"""
ACTIONS = {
    "pan": ("pan(4 * Math.cos(frame / 20), 4 * Math.sin(frame / 20))", 300),
    "zoom": ("zoom(frame % 100 < 50 ? 1.04 : 1 / 1.04)", 300),
    "hover": ("hover([400 + frame / 2, 300 + frame / 2], false)", 300),
    "add a station": ("act(() => addStation(town.junctions.core[100 * frame]))", 40),
    "draw the whole map again": ("redraw()", 40),
}


def cpu_s(browser: Browser) -> float:
    """The CPU time of all the browser's processes together."""
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return sum(process["cpuTime"] for process in processes)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "city.html")
        path.write_text(editor_page("city"), encoding="utf-8")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
        page.goto(path.as_uri())
        print(f"{path.stat().st_size / 1e6:.1f} MB, ready in {page.evaluate('performance.now()'):.0f} ms")
        print("| Frame | Median, ms | 95th percentile, ms | CPU, ms |\n| --- | --- | --- | --- |")
        for name, (action, frames) in ACTIONS.items():
            before_s = cpu_s(browser)
            frame_ms = np.diff(page.evaluate(FRAMES.format(action=action, frames=frames)))
            cpu_ms = 1000 * (cpu_s(browser) - before_s) / frames
            print(
                f"| {name} | {np.median(frame_ms):.0f} | {np.quantile(frame_ms, 0.95):.0f} | {cpu_ms:.0f} |"
            )
        browser.close()


if __name__ == "__main__":
    main()

"""How fast the report opens and draws in headless Chromium."""

from __future__ import annotations

import importlib.util
import shutil
import tempfile
from pathlib import Path

import numpy as np

import pybiadmm

from .timed_problems import seconds, show

# The milliseconds between frames, while the wheel zooms in and out again.
_FRAMES = """async () => {
  const { left, top, width, height } = stage.canvas.getBoundingClientRect();
  const middle = { clientX: left + width / 2, clientY: top + height / 2 };
  const times = [];
  for (let k = 0; k < 60; k++) {
    const turn = { ...middle, ctrlKey: true, deltaY: k < 30 ? -1 : 1 };
    stage.canvas.dispatchEvent(new WheelEvent("wheel", turn));
    await new Promise(requestAnimationFrame);
    times.push(performance.now());
  }
  return times.slice(1).map((time, k) => time - times[k]);
}"""


def report() -> None:
    if not (importlib.util.find_spec("playwright") and shutil.which("chromium")):
        print("\nThe report is left out: it needs Playwright and Chromium.")
        return
    from playwright.sync_api import sync_playwright

    fit = pybiadmm.bicluster(pybiadmm.simulate.checkerboard(200, 20_000, 4, 6).X)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        fit.report(path := Path(folder, "report.html"))
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        line = {
            "MB": path.stat().st_size / 1e6,
            "seconds to open": seconds(page.goto, path.as_uri()),
        }
        frames = page.evaluate(_FRAMES)
    line |= {"median frame, ms": np.median(frames), "longest": max(frames)}
    show("The report of 200 x 20,000, zooming", [line])

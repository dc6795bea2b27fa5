"""Photograph the page of `suction-totp demo --view` in Chromium, for the README's animation.

It needs `chromium` on the PATH, and `pip install playwright viser`.
"""

import argparse
import io
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from suction_grasp_totp.cli.main import main as suction_totp

_WIDTH, _HEIGHT, _PLAYBACK_BAR = 640, 360, 41  # pixels
_STEP, _LAST = 0.05, 1.9  # s
_SLOW_DOWN = 2
_FLAGS = (
    *("--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
)
_DRAWN = "async () => { for (let i = 0; i < 4; i++) await new Promise(requestAnimationFrame); }"


def frames(page_file, chromium):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_FLAGS)
        page = browser.new_page(viewport={"width": _WIDTH, "height": _HEIGHT + _PLAYBACK_BAR})
        page.set_default_timeout(120_000)
        page.goto(page_file.as_uri() + "?fixedDpr=1")
        page.add_style_tag(content=".mantine-Notifications-root { display: none }")
        clock = page.locator("input.mantine-NumberInput-input")
        clock.fill(str(_LAST))
        page.wait_for_timeout(3000)  # for the lights
        for time in np.arange(0, _LAST, _STEP):
            clock.fill(f"{time:.2f}")
            page.evaluate(_DRAWN)
            yield Image.open(io.BytesIO(page.screenshot())).crop((0, 0, _WIDTH, _HEIGHT))
        browser.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", metavar="GIF")
    output, chromium = parser.parse_args().output, shutil.which("chromium")
    if not chromium:
        parser.error("chromium is not on the PATH")
    with tempfile.TemporaryDirectory() as folder:
        page_file = Path(folder, "demo.html")
        if code := suction_totp(
            ["demo", "--elastic", "--job", "0", "--view", os.fspath(page_file)]
        ):
            return code
        images = [image.convert("RGB") for image in frames(page_file, chromium)]
    # With one palette, a frame holds only what has changed.
    palette = images[len(images) // 3].quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (x.quantize(palette=palette, dither=Image.Dither.NONE) for x in images)
    durations = [round(1e3 * _STEP * _SLOW_DOWN)] * len(rest) + [1000]
    first.save(output, save_all=True, append_images=rest, duration=durations, loop=0)
    return 0

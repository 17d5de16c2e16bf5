"""How long the console takes over a frame while the map pans and zooms, in headless Chromium with no GPU.

python -m benchmarks.console [--vessels 5000] [--chart PATH ... --box WEST SOUTH EAST NORTH]

The vessels are invented, of every type, and spread over the box, which is Boston harbour unless one is given.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.api import reports_of
from tests.servers.redis import RedisServer
from tests.watch_station import WatchStation

BOSTON = (-71.07, 42.31, -70.93, 42.38)
# Each gesture is followed by a rest, in which the chart is fetched and drawn afresh. The console draws as it always
# does, and a frame lasts from one animation frame to the next, so that nothing the browser does is left out.
_FRAME_TIMES_MS = """async (zooms) => {
  const { map } = (await import("./console/main.js")).traffic;
  const [moving, resting] = [[], []];
  const timed = async (move) => {
    const began = performance.now();
    move?.();
    await new Promise(requestAnimationFrame);
    return performance.now() - began;
  };
  for (const way of [1, -1, -1, 1, 1, -1, -1, 1]) {
    const move = () => (zooms ? map.setZoom(map.getZoom() + way / 4) : map.panBy([way * 35, 0], { animate: false }));
    for (let step = 0; step < (zooms ? 6 : 20); step++) moving.push(await timed(move));
    const frames = [];
    for (const until = performance.now() + 2000; performance.now() < until; ) frames.push(await timed());
    resting.push(Math.max(...frames));
  }
  return [moving, resting];
}"""


def fleet_in(box, count):
    random = np.random.default_rng(0)
    identities, positions = reports_of(count, -1), reports_of(count, 0)
    identities["ship_type"] = random.choice([30, 37, 52, 60, 70, 80, 0], count)
    identities["length_m"] = random.choice([15, 30, 90, 200], count)
    positions["lon"], positions["lat"] = random.uniform(box[:2], box[2:], (count, 2)).T
    positions["cog_deg"] = random.uniform(0, 360, count)
    return identities, positions


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vessels", type=int, default=5000)
    parser.add_argument("--chart", type=Path, action="append", default=[])
    parser.add_argument("--box", type=float, nargs=4, default=BOSTON)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        RedisServer(Path(folder)) as server,
        WatchStation(server.url, "console", chart=options.chart, close_approach={"enabled": False}) as station,
        sync_playwright() as playwright,
    ):
        for reports in fleet_in(options.box, options.vessels):
            station.take(reports)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.set_default_timeout(120_000)
        page.goto(station.url)
        page.get_by_text(f"{options.vessels:,} vessels").wait_for()
        backdrop = page.locator("#map canvas.backdrop[data-land]" + "[data-chart]" * bool(options.chart))
        print(f"{options.vessels:,} vessels and {backdrop.get_attribute('data-chart') or 'no'} charted shapes")
        page.keyboard.press("m")  # so that the console stops framing the traffic
        for what, zooms in (("pan", False), ("zoom", True)):
            moving, resting = page.evaluate(_FRAME_TIMES_MS, zooms)
            median, slow, worst = np.percentile(moving, (50, 95, 100))
            print(f"{what}: a median of {median:.1f} ms a frame, 95% in {slow:.1f}, worst {worst:.1f};", end=" ")
            print(f"the longest frame of the rest that follows takes a median of {np.median(resting):.1f} ms")


if __name__ == "__main__":
    main()

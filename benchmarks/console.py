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
_FRAME_TIMES_MS = """async (zooms) => {
  const { traffic } = await import("./console/main.js");
  const pens = [...document.querySelectorAll("#map :is(.vessels, .backdrop)")].map((each) => each.getContext("2d"));
  const times = [];
  traffic.ships.redraw = () => {}; // each frame is drawn below, where it can be timed
  for (let frame = 0; frame < (zooms ? 20 : 200); frame++) {
    await new Promise(requestAnimationFrame);
    const began = performance.now();
    if (zooms) traffic.map.setZoom(traffic.map.getZoom() + (frame % 2 ? 0.25 : -0.25));
    else traffic.map.panBy([(frame + 15) % 60 < 30 ? 35 : -35, 0], { animate: false });
    traffic.ships.draw();
    pens.forEach((pen) => pen.getImageData(0, 0, 1, 1)); // waits for the pixels
    times.push(performance.now() - began);
  }
  return times;
}"""


def fleet_in(box, count):
    random = np.random.default_rng(0)
    identities, positions = reports_of(count, -1), reports_of(count, 0)
    identities["ship_type"] = random.choice([30, 37, 52, 60, 70, 80, 0], count)
    identities["length_m"] = random.choice([15, 30, 90, 200], count)
    positions["lon"], positions["lat"] = random.uniform(box[:2], box[2:], (count, 2)).T
    positions["cog_deg"] = random.uniform(0, 360, count)
    return identities, positions


def busy_ms(browser_tools):
    metrics = browser_tools.send("Performance.getMetrics")["metrics"]
    return 1000 * next(each["value"] for each in metrics if each["name"] == "TaskDuration")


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
        browser_tools = page.context.new_cdp_session(page)
        browser_tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        for what, zooms in (("pan", False), ("zoom", True)):
            before, times = busy_ms(browser_tools), page.evaluate(_FRAME_TIMES_MS, zooms)
            median, slow, worst = np.percentile(times, (50, 95, 100))
            print(f"{what}: a median of {median:.1f} ms a frame, 95% in {slow:.1f}, worst {worst:.1f};", end=" ")
            print(
                f"{(busy_ms(browser_tools) - before) / len(times):.1f} ms of the page's CPU a frame, polling included"
            )


if __name__ == "__main__":
    main()

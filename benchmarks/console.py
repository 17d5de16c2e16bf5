"""How long the console takes to draw its vessels while the map pans, in headless Chromium with no GPU.

python -m benchmarks.console [--vessels 5000]
"""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.api import batches
from tests.servers.redis import RedisServer
from tests.watch_station import WatchStation

_FRAME_TIMES_MS = """async () => {
  const { traffic } = await import("./console/main.js");
  const pen = document.querySelector("canvas.vessels").getContext("2d");
  const times = [];
  for (let frame = 0; frame < 100; frame++) {
    await new Promise(requestAnimationFrame);
    const began = performance.now();
    traffic.map.panBy([frame % 2 ? 5 : -5, 0], { animate: false });
    traffic.ships.draw();
    pen.getImageData(0, 0, 1, 1); // waits for the pixels
    times.push(performance.now() - began);
  }
  return times;
}"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vessels", type=int, default=5000)
    count = parser.parse_args().vessels
    with (
        tempfile.TemporaryDirectory() as folder,
        RedisServer(Path(folder)) as server,
        WatchStation(server.url, "console") as station,
        sync_playwright() as playwright,
    ):
        for reports in batches(count, 1):
            station.take(reports)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(station.url)
        page.get_by_text(f"{count:,} vessels").wait_for()
        times = page.evaluate(_FRAME_TIMES_MS)
        print(
            f"{count:,} vessels in view: a median of {statistics.median(times):.1f} ms a frame, best {min(times):.1f}"
        )


if __name__ == "__main__":
    main()

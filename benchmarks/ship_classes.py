"""How fast each type of vessel gains speed over a minute, which is what tells a ship from a launch."""

import numpy as np

from benchmarks.alert_quality import row
from benchmarks.waters import WATERS
from detectors.core.knowledge import Knowledge
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from detectors.tracking.history import SHIP_ACCELERATION_MPS2
from service.offline.evaluation import Baseline
from service.offline.staging.rounds import by_vessel

CATEGORIES = {"Cargo and tankers": ships.CARGO, "Passenger": ships.PASSENGER, "Towing": ships.TOWING}
MIN_FIXES_UNDER_WAY = 25


def main() -> None:
    gains: dict[int, list[float]] = {}
    for water in (water for water in WATERS.values() if not water.later):
        fixes = Baseline.run(water.split()[0], water.settings, Knowledge()).fixes
        for track in by_vessel(fixes, fixes["event"] == FIX, set(fixes["mmsi"].tolist())).values():
            if np.count_nonzero(track["speed_mps"] >= UNDER_WAY_MPS) >= MIN_FIXES_UNDER_WAY:
                gain = np.nanmax(np.diff(track["speed_mps"]) / np.maximum(60.0, np.diff(track["time"])))
                gains.setdefault(int(track["category"][-1]), []).append(float(gain))
    row("Type", "Vessels", "Median greatest gain, m/s²", "98th percentile", f"Over {SHIP_ACCELERATION_MPS2}")
    for title, category in CATEGORIES.items():
        each = np.array(gains[category])
        row(title, len(each), *np.percentile(each, [50, 98]).round(3), f"{np.mean(each > SHIP_ACCELERATION_MPS2):.0%}")


if __name__ == "__main__":
    main()

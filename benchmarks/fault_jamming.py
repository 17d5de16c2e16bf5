"""Times the vessel stage while every ship's position is jammed at once, against the same fleet undisturbed."""

import argparse
import time

import numpy as np

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.stages.vessels import VesselStage
from schemas.alerts import Kind
from service.offline.pipeline import warm_up
from service.offline.staging.scene import displace
from tests.voyages import START, traffic, voyage

ONSET_S, FAULT_S = 1500, 1200
ERRORS_M = {
    "undisturbed": lambda since: 0.0 * since,
    "offset": lambda since: 900.0 * (since > 0) * (since < FAULT_S),
    "creep": lambda since: 0.75 * since * (since > 0) * (since < FAULT_S),
    "slow creep": lambda since: 0.2 * np.maximum(since, 0.0),
}


def measure(fleet, error_m):
    reports = fleet.copy()
    displace(reports, error_m(reports["time"] - START - ONSET_S), 0.0)
    stage, faults, started = VesselStage(Settings()), set(), time.process_time()
    while len(reports):
        output = stage.process(reports, Knowledge())
        reports = reports[output.consumed :]
        faults |= {alert.id for alert in output.alerts if alert.kind == Kind.POSITION_FAULT}
    return time.process_time() - started, len(faults)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ships", type=int, default=1000)
    ships = parser.parse_args().ships
    warm_up()
    for interval_s in (10, 70):
        fleet = traffic(
            *(
                voyage([(3300, 12, 37 * ship)], mmsi=211000001 + ship, lon=ship / 10, interval_s=interval_s)
                for ship in range(ships)
            )
        )
        results = {name: measure(fleet, error_m) for name, error_m in ERRORS_M.items()}
        for name, (seconds, faults) in results.items():
            print(
                f"{interval_s} s, {name}: {1e6 * seconds / len(fleet):.1f} µs a report, "
                f"{seconds / results['undisturbed'][0]:.1f} times undisturbed; {faults} faults"
            )


if __name__ == "__main__":
    main()

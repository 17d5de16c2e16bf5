"""The alert load of the four rules about stopping, and how many staged losses of propulsion they catch alone."""

import argparse
import statistics

from benchmarks.waters import WATERS, typed_new_york_ships
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from schemas.settings.section import DetectorSection
from service.offline.evaluation import Baseline, evaluate
from service.offline.staging.incidents import CASES
from service.offline.training import train_on

RULES = ("drifting", "sudden_stop", "anchor_drag", "loitering")
STAGED = 60
OTHERS_OFF = {
    name: {"enabled": False}
    for name, field in Settings.model_fields.items()
    if isinstance(field.default, DetectorSection) and name not in RULES
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--caution", type=float, nargs="+", default=[1.0], help="factors on the thresholds")
    cautions = parser.parse_args().caution
    cases = [case for case in CASES if case.name == "propulsion_loss"]
    print("| Water | Model | Caution | Hours | Warnings | Caught | Median delay |\n|---|---|---|---|---|---|---|")
    for name, water in WATERS.items():
        earlier, later = water.split()
        settings = Settings.model_validate({"timezone": water.timezone, **OTHERS_OFF})
        ships = typed_new_york_ships() if name == "new-york-week" else None
        for label, model in (("trained", train_on([earlier], settings)), ("none", Knowledge())):
            for caution in cautions:
                fixed = Knowledge(model.tallies, about={"load_curve": [[caution, 0.0]]})
                result = evaluate(
                    Baseline.run(later, settings, fixed), settings, fixed, count=STAGED, cases=cases, mmsis=ships
                )
                delays = [trial.delay_s for trial in result.trials if trial.delay_s is not None]
                print(
                    f"| {name} | {label} | {caution:g} | {result.load.hours_under_way:.0f} | {result.load.alerts} "
                    f"| {len(delays)} of {len(result.trials)} | {statistics.median(delays or [0]) / 60:.0f} min |",
                    flush=True,
                )


if __name__ == "__main__":
    main()

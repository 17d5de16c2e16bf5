"""python -m tests.campaign DAY --train EARLIER_DAY [--timezone ZONE] [--faults 300] [--seed 1]"""

import argparse
import collections
import gzip
import itertools
import random
import re
import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from detectors.core.settings import Settings
from service.offline.models import load_model, save_model
from service.offline.training import train
from tests.busy_day import Undisturbed
from tests.campaign.rounds import Round
from tests.servers.kafka import KafkaServer

PLAN = [
    ("single", False),
    ("address", False),
    ("single", True),
    ("cluster", False),
    ("sentinel", False),
    ("single", True),
]
"""Each round's kind of Redis, and whether it has faults that lose something."""
MIXTURES_PER_ROUND = 16
ALERT_BUDGET = 1000
"""Far above the default, so that a day has many alerts to lose."""
MISDATED_LINES = 28

tell = partial(print, flush=True)


def with_a_slipped_clock(day, folder, chance):
    """A few lines are dated a year ahead, if they begin with their year. `scan` reads the same file."""
    with (gzip.open if day.suffix == ".gz" else open)(day, "rb") as file:
        lines = file.readlines()
    start = chance.randrange(len(lines))
    for place in range(start, min(start + MISDATED_LINES, len(lines))):
        lines[place] = re.sub(rb"^\d{4}(?=-)", lambda year: b"%d" % (int(year[0]) + 1), lines[place])
    (path := folder / "day.log").write_bytes(b"".join(lines))
    return path


def summarise(results, minutes):
    faults = sum((result.faults for result in results), collections.Counter())
    recoveries_s = [seconds for result in results for seconds in result.recoveries_s]
    tell(f"\n{faults.total()} faults of {len(faults)} kinds, in {len(recoveries_s)} mixtures and {minutes:.1f} min")
    tell(", ".join(f"{name} {count}" for name, count in faults.most_common()))
    tell(f"Recovery: median {statistics.median(recoveries_s):.1f} s, longest {max(recoveries_s):.1f} s")
    for title, announced in (("no loss", False), ("losses, each counted and logged", True)):
        group = [result for result in results if bool(result.losses) == announced]
        fields = ("losses", "expected", "due_before_loss", "intact", "missing", "altered", "unexpected")
        sums = ", ".join(f"{name} {sum(getattr(result, name) for result in group)}" for name in fields)
        tell(f"{len(group)} rounds with {title}: {sums}")
    tell(f"{sum(bool(result.failures) for result in results)} rounds failed")


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("day", type=Path)
    parser.add_argument("--train", type=Path, required=True)
    parser.add_argument("--timezone", default="UTC")
    parser.add_argument("--faults", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--first-round", type=int, default=0, help="A round's faults follow from the seed and its number"
    )
    given, began, results = parser.parse_args(), time.monotonic(), []
    folder, settings = (
        Path(tempfile.mkdtemp(prefix="campaign-")),
        {"timezone": given.timezone, "alert_budget": ALERT_BUDGET},
    )
    tell(f"The logs are kept in {folder}")
    save_model(train([given.train], Settings(**settings)), model := folder / "model")
    day = Undisturbed(with_a_slipped_clock(given.day, folder, random.Random(given.seed)), load_model(model), **settings)
    for name in ("first", "second"):
        (folder / name).mkdir()
    with KafkaServer(folder / "first") as first, KafkaServer(folder / "second", first) as second:
        for number in itertools.count(given.first_round):
            if sum(result.faults.total() for result in results) >= given.faults:
                break
            kind, lossy = PLAN[number % len(PLAN)]
            tell(f"Round {number}: Redis {kind}{', with losses' * lossy}")
            (home := folder / f"round-{number}").mkdir()
            with Round(
                [first, second], kind, day, model, home, random.Random(f"{given.seed} {number}"), **settings
            ) as it:
                results.append(result := it.play(MIXTURES_PER_ROUND, lossy=lossy, tell=tell))
            tell(f"  {result.intact} of {result.expected} events intact", *result.failures, sep="\n  FAILED ")
    summarise(results, (time.monotonic() - began) / 60)
    sys.exit(any(result.failures for result in results))


if __name__ == "__main__":
    main()

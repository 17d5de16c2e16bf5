import numpy as np
import pytest

from detectors.core.settings import Settings
from detectors.stages.sightings import join_rows
from detectors.tracking.fixes import FIX
from schemas.reports import blank_reports
from service.ingest import ordering
from service.offline.pipeline import Pipeline
from tests.service.ingest.traffic import START, read, route, rows_of
from tests.wrong_clocks import END_S, SHIPS, WRONG_FROM_S, YEAR_S, misdated_lines


def watched(lines):
    routed = route(*lines)
    steps = list(Pipeline(Settings()).steps(routed.reports))
    fixes = join_rows([step.vessels.fixes for step in steps])
    fixes = fixes[(fixes["event"] == FIX) & np.isin(fixes["mmsi"], SHIPS)]
    return fixes, routed.alerts + [alert for step in steps for alert in step.alerts]


@pytest.mark.parametrize("skew_s", [YEAR_S, 3600, -YEAR_S])
@pytest.mark.parametrize("lasting_s", [10, 20, 80])
def test_a_short_slip_costs_only_its_own_lines_and_changes_no_alert(skew_s, lasting_s):
    fixes, alerts = watched(misdated_lines(skew_s, lasting_s))
    assert len(fixes) == len(SHIPS) * (END_S - lasting_s) // 10
    assert not fixes["restart"][len(SHIPS) :].any()
    assert alerts == watched(misdated_lines(0, 0))[1]


@pytest.mark.parametrize(
    ("skew_s", "lasting_s", "from_s"),
    [
        (YEAR_S, 600, WRONG_FROM_S),
        (YEAR_S, 20, 0),
        (3600, 600, WRONG_FROM_S),
        (900, 20, WRONG_FROM_S),
        (-YEAR_S, 600, WRONG_FROM_S),
    ],
)
def test_ships_are_followed_again_within_two_minutes_of_any_clock_being_put_right(skew_s, lasting_s, from_s):
    fixes, alerts = watched(misdated_lines(skew_s, lasting_s, from_s))
    after = (fixes["time"] >= START + from_s + lasting_s + 120) & (fixes["time"] < START + END_S)
    assert len(np.unique(fixes[after][["mmsi", "time"]])) == len(SHIPS) * (END_S - from_s - lasting_s - 120) // 10
    assert {alert.kind for alert in alerts if alert.severity != "info"} == {"distress"}


def test_a_recording_with_a_gap_is_still_known_when_it_is_fed_again():
    lines = misdated_lines(86_400, END_S)
    assert len(watched(lines + lines)[0]) == len(watched(lines)[0])


def test_a_slip_in_one_log_does_not_put_the_rest_of_it_after_the_next(tmp_path):
    (tmp_path / "first").write_text("\n".join(misdated_lines(YEAR_S, 80)))
    (tmp_path / "next").write_text("\n".join(misdated_lines(86_400, END_S, 0)))
    times = rows_of(read(tmp_path / "first", tmp_path / "next")[0])["time"]
    assert (np.diff(times[times < START + YEAR_S]) >= 0).all()


@pytest.mark.parametrize("block_rows", [1, 33, 70, 210, 410, 1000])
def test_a_slip_is_told_from_a_gap_wherever_the_blocks_end(block_rows):
    rows = blank_reports(1000)
    rows["time"] = true = START + np.arange(1000.0) + 86_400 * (np.arange(1000) >= 700)
    rows["time"][200:400] += YEAR_S
    keyed = ordering.in_own_order((rows[at : at + block_rows] for at in range(0, 1000, block_rows)), 0)
    assert np.concatenate([keys.real for keys, _ in keyed]) == pytest.approx(true, abs=240)

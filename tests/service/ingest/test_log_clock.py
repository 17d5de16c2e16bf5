from datetime import UTC, datetime

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from service.ingest.log_clock import ROLLOVER_S
from tests.service.ingest.test_sources import assert_routed_as_read
from tests.service.ingest.traffic import SHIP, START, base_station, position, rows_of, sentence, summed

MIDNIGHT = 1_700_006_400


def gps(form, time):
    return "$" + summed(datetime.fromtimestamp(time, UTC).strftime(form))


def rmc(time, status="A"):
    return gps(f"GNRMC,%H%M%S.00,{status},5610.000,N,01120.000,E,0.0,,%d%m%y,,,A", time)


def zda(time):
    return gps("GPZDA,%H%M%S.00,%d,%m,%Y,-01,00", time)


def coast(number):
    return lambda time: sentence(base_station(time, 2_190_000 + number))


def ship(time):
    return sentence(base_station(time, SHIP + 1))


def fix(time):
    return sentence(position(second=time % 60))


def times(load, lines):
    return rows_of(load("\n".join(lines))[0])["time"].tolist()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([rmc, zda, coast(1)]), st.sampled_from([1, 10, 30, 50]), st.sets(st.integers(0, 299), min_size=1)
)
def test_each_fix_gets_its_own_second_across_midnight(load, source, every_s, seconds):
    start = MIDNIGHT - 150
    lines = [
        line
        for time in range(start, start + 300)
        for line in [source(time)] * ((time - start) % every_s == 0) + [fix(time)] * (time - start in seconds)
    ]
    assert times(load, lines) == [start + second for second in sorted(seconds)]


@pytest.mark.parametrize("wrong_is_first", [True, False])
@pytest.mark.parametrize(
    ("wrong", "error_s", "right"),
    [
        (coast(1), -ROLLOVER_S, [coast(2)]),
        (coast(1), -ROLLOVER_S, [ship]),
        (rmc, -ROLLOVER_S, [coast(2)]),
        (ship, 7200, [coast(2)]),
        (coast(1), -7200, [zda]),
        (coast(1), 7200, [coast(2), coast(3)]),
    ],
)
def test_one_wrong_clock_dates_nothing(load, tmp_path, wrong, error_s, right, wrong_is_first):
    lines, expected = [], []
    for time in range(START, START + 300, 10):
        groups = [[wrong(time + error_s)], [source(time) for source in right]][:: 1 if wrong_is_first else -1]
        lines += [*groups[0], fix(time), *groups[1], fix(time + 5)]
        expected += [time, time + 5]
    assert times(load, lines) == expected
    assert_routed_as_read(tmp_path / "file")


def test_a_lone_clock_from_before_a_rollover_is_pointed_out(load, caplog):
    assert times(load, [rmc(START - ROLLOVER_S), fix(START)]) == [START - ROLLOVER_S]
    assert "may be 19.6 years behind" in caplog.text


def test_a_sentence_that_is_damaged_or_has_no_fix_does_not_set_the_date(load):
    lines = [rmc(START), rmc(START + 9000).replace("E", "W"), rmc(START + 8000, "V"), sentence(position())]
    lines += [gps("GPGGA,%H%M%S,,,,,0", START + 70), sentence(position()), rmc(START + 80, "V"), sentence(position())]
    assert times(load, lines) == [START, START + 70, START + 80]


def test_a_base_station_takes_over_when_the_gps_falls_silent(load):
    lines = [rmc(START), *(coast(1)(START + seconds) for seconds in range(10, 200, 10)), sentence(position())]
    assert times(load, lines) == [START + 190]

"""The alert log under wrong clocks and lost commits."""

import time

import pytest
from redis.exceptions import NoPermissionError

from tests.voyages import START
from tests.watch_station import WatchStation, alert

YEAR_S = 365 * 86_400


@pytest.mark.parametrize("now_s", [0, time.time() - START], ids=["replay", "live"])
@pytest.mark.parametrize("error_s", [YEAR_S, -YEAR_S])
def test_misdated_alerts_erase_no_others(station, now_s, error_s):
    sound = [alert(number, now_s - 3600 * number, state="cleared") for number in (3, 2, 1)]
    station.record(*sound)
    station.record(
        alert(7, now_s + error_s), alert(8, now_s + error_s + 10), alert(4, now_s), alert(9, now_s + error_s)
    )
    assert {each.id for each in sound} <= {each["id"] for each in station.items("/v1/alerts")}


def test_a_revision_that_was_overtaken_is_logged_once_and_does_not_replace_the_latest(station):
    raised, updated, cleared = (
        alert(1),
        alert(1, 5, revision=2, state="updated"),
        alert(1, 9, revision=3, state="cleared"),
    )
    station.record(cleared, raised, raised, updated, cleared, updated)
    prefix = station.prefix("")[:15] + ":{alerts}:"
    assert station.redis.xlen(f"{prefix}log") == 3
    in_order = [each.model_dump_json().encode() for each in (raised, updated, cleared)]
    assert station.redis.lrange(f"{prefix}history:{raised.id}", 0, -1) == in_order
    assert station.get(f"/v1/alerts/{raised.id}")["state"] == "cleared"


def test_an_event_that_could_not_be_logged_is_not_taken_for_a_repeat_later(redis_server, namespace):
    with WatchStation(redis_server.url, namespace) as station:
        station.redis.execute_command("ACL SETUSER default -xadd")
        with pytest.raises(NoPermissionError):
            station.record(alert(1))
        station.redis.execute_command("ACL SETUSER default +xadd")
        station.record(alert(1))
        assert station.redis.xlen(f"{namespace}:{{alerts}}:log") == 1

import pytest

from detectors.core.settings import Settings
from service.ingest.router import Router
from tests.service.ingest.traffic import START, as_records, heard

LATER = START + 10**7


@pytest.fixture
def router():
    return Router(Settings(), 0)


def story(alerts):
    return [(alert.state, alert.evidence[0].details["receiver"]) for alert in alerts]


def test_a_silent_receiver_gives_one_alert_that_clears_on_its_return(router):
    alerts = router.process(as_records(heard(0, 4000, "east"), heard(0, 1800, "west"))).alerts
    assert story(alerts) == [("raised", "west")]
    assert alerts[0].started.timestamp() == pytest.approx(START + 1800, abs=40)
    assert alerts[0].time.timestamp() == pytest.approx(START + 2400, abs=60)
    assert (alerts[0].kind, alerts[0].severity, alerts[0].mmsi, alerts[0].lat) == ("feed_silent", "warning", None, 55.5)
    assert [(item.name, item.status) for item in router.feeds()[0].receivers] == [("east", "ok"), ("west", "silent")]
    returned = router.process(as_records(heard(4000, 4100, "east"), heard(4000, 4100, "west"))).alerts
    assert [(alert.id, alert.state) for alert in returned] == [(alerts[0].id, "cleared")]


def test_a_silent_live_feed_gives_one_alert_for_all_its_receivers(router):
    router.process(as_records(heard(0, 1800, "east"), heard(0, 1800, "west")))
    assert router.idle(START + 2300).alerts == []
    assert story(alert for now in range(2400, 4000, 100) for alert in router.idle(START + now).alerts) == [
        ("raised", None)
    ]
    assert router.feeds()[0].status == "silent"
    returned = router.process(as_records(heard(4000, 5000, "east"), heard(4000, 5000, "west")))
    assert story(returned.alerts) == [("cleared", None)]


def test_an_alert_ends_when_the_feed_never_returns(router):
    router.process(as_records(heard(0, 1800)))
    alerts = [alert for hour in range(1, 50) for alert in router.idle(START + 3600 * hour).alerts]
    assert story(alerts) == [("raised", None), ("cleared", None)]
    assert router.feeds()[0].status == "silent"


def test_a_gap_in_a_recording_is_reported_on_seeing_it(router):
    alerts = router.process(as_records(heard(0, 1800), heard(5400, 5500), arrival=LATER)).alerts
    assert story(alerts) == [("raised", None), ("cleared", None)]
    assert alerts[1].time.timestamp() == pytest.approx(START + 5400, abs=30)


@pytest.mark.parametrize("arrival", [LATER, START + 1800])
def test_the_end_of_a_replay_is_no_silence(router, arrival):
    router.process(as_records(heard(0, 1800), arrival=arrival))
    assert router.idle(arrival + 3600).alerts == []


QUIET = {
    "another day's recording": lambda: as_records(heard(0, 1800), heard(172_800, 173_000), arrival=LATER),
    "a live clock that is reset": lambda: as_records(heard(0, 1800), heard(1800, 3600, skew_s=7200)),
    "a receiver's clock that is reset": lambda: as_records(
        heard(0, 3600, "east", ships=8), heard(0, 1800, "west"), heard(1800, 3600, "west", skew_s=-7200)
    ),
    "a satellite": lambda: as_records(
        heard(0, 12_000, "shore"), *(heard(start, start + 840, "sky") for start in (0, 5400, 10_800))
    ),
    "the last ships leaving": lambda: as_records(heard(0, 1800), heard(1800, 2400, ships=2), heard(9000, 9100)),
}


@pytest.mark.parametrize("case", QUIET)
def test_what_is_no_failure_raises_nothing(router, case):
    assert router.process(QUIET[case]()).alerts == []


def test_the_threshold_follows_the_receivers_usual_gaps(router):
    fitful = [line for start in range(0, 6000, 600) for line in heard(start, start + 200, "west")]
    (alert,) = router.process(as_records(heard(0, 9000, "east"), fitful)).alerts
    assert alert.evidence[0].threshold == pytest.approx(4 * 420, rel=0.1)

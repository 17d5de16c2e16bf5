import pytest

from tests.voyages import START, alerts_for, traffic, voyage


def beacon(status, text="", *, mmsi=970010001, seconds=600, start=START):
    reports = voyage([(seconds, 1.5, 90)], mmsi=mmsi, ship_type=0, interval_s=60, start=start)
    reports["status"], reports["name"][0], reports["heading_deg"] = status, text, 0
    return reports


@pytest.mark.parametrize(("mmsi", "device"), [(970010001, "SART"), (972010001, "overboard"), (974010001, "EPIRB")])
def test_the_first_active_position_raises_one_alarm_and_nothing_else(mmsi, device):
    (alert,) = alerts_for(traffic(beacon(14, mmsi=mmsi, seconds=3 * 3600)), alert_budget=0.1)
    assert (alert.kind, alert.severity, alert.time.timestamp()) == ("distress", "alarm", START)
    assert device in alert.summary


@pytest.mark.parametrize(("status", "text"), [(15, ""), (15, "SART TEST"), (14, "MOB TEST")])
def test_a_test_raises_nothing(status, text):
    assert alerts_for(traffic(beacon(status, text))) == []


def test_a_text_that_says_active_is_enough():
    assert [alert.kind for alert in alerts_for(traffic(beacon(15, "SART ACTIVE")))] == ["distress"]


@pytest.mark.parametrize(("test_status", "later_s"), [(15, 120), (14, 86_400)])
def test_an_earlier_test_does_not_hide_an_activation(test_status, later_s):
    alerts = alerts_for(traffic(beacon(test_status, "SART TEST", seconds=60), beacon(14, start=START + later_s)))
    assert [(alert.kind, alert.time.timestamp()) for alert in alerts] == [("distress", START + later_s)]


def test_the_alarm_ends_when_the_beacon_falls_silent():
    raised, cleared = alerts_for(traffic(beacon(14), until=START + 7200))
    assert (cleared.id, cleared.state) == (raised.id, "cleared")
    assert 1800 <= cleared.time.timestamp() - (START + 600) <= 2000


def test_a_ship_with_a_beacon_status_is_no_beacon():
    assert alerts_for(traffic(beacon(14, mmsi=211000001, seconds=120))) == []

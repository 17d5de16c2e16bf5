import pytest

from schemas.reports import IDENTITY, NO_POSITION, SAFETY_TEXT, blank_reports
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


def texting(words, at_s, mmsi=211000001):
    row = blank_reports(1)
    row["kind"], row["message_type"], row["mmsi"], row["time"] = IDENTITY, SAFETY_TEXT, mmsi, START + at_s
    row["name"], row["call_sign"], row["destination"] = words[:32], words[32:40], words[40:]
    return row


def with_no_fix(reports, until=float("inf")):
    before = reports["time"] < until
    reports["kind"][before], reports["positioning"][before] = IDENTITY, NO_POSITION
    return reports


def test_a_beacon_with_no_fix_raises_an_alarm_with_no_position_which_ends():
    raised, cleared = alerts_for(traffic(with_no_fix(beacon(14)), until=START + 3 * 3600))
    assert (raised.severity, raised.time.timestamp(), raised.lat, raised.lon) == ("alarm", START, None, None)
    assert raised.summary.endswith("it gave no position")
    assert (cleared.state, cleared.lat) == ("cleared", None)


def test_its_first_fix_is_told_at_once():
    raised, updated = alerts_for(traffic(with_no_fix(beacon(14), until=START + 180)))
    assert (updated.id, updated.time.timestamp()) == (raised.id, START + 180)
    assert updated.lat == pytest.approx(55.0, abs=0.01) and "no position" not in updated.summary


def test_the_place_of_yesterdays_test_is_not_given_as_its_position():
    active = with_no_fix(beacon(14, start=START + 86_400))
    (alert,) = alerts_for(traffic(beacon(15, "SART TEST", seconds=60), active))
    assert alert.lat is None


def test_a_test_with_no_fix_raises_nothing():
    assert alerts_for(traffic(texting("SART TEST", 0, 970010001), with_no_fix(beacon(15)))) == []


def test_a_text_alone_is_enough():
    (alert,) = alerts_for(traffic(texting("MOB ACTIVE", 0, 972010001)))
    assert (alert.severity, alert.name) == ("alarm", "MOB ACTIVE")


def test_an_old_test_text_with_no_position_beside_it_hides_nothing():
    (alert,) = alerts_for(traffic(texting("MOB TEST", 0, 970010001), beacon(14, start=START + 1200)))
    assert alert.time.timestamp() == START + 1200


@pytest.mark.parametrize(
    ("words", "severity"),
    [
        ("MAYDAY MAYDAY FIRE IN THE ENGINE ROOM 12 PERSONS ON BOARD", "alarm"),
        ("MAN OVERBOARD THIS IS NOT A DRILL", "alarm"),
        ("SOS", "alarm"),
        ("PAN PAN STEERING FAILED", "warning"),
    ],
)
def test_a_ships_call_is_quoted_under_her_own_name_and_ends(words, severity):
    raised, cleared = alerts_for(traffic(voyage([(3600, 12, 90)]), texting(words, 605), texting(words, 905)))
    assert (raised.kind, raised.severity, raised.name) == ("distress", severity, "SHIP 211000001")
    assert f'"{words}"' in raised.summary and raised.lat is not None
    assert cleared.time.timestamp() == pytest.approx(START + 905 + 1800, abs=80)


def test_a_call_from_a_ship_that_was_never_seen_is_heard_and_ends():
    raised, cleared = alerts_for(traffic(texting("MAYDAY", 0), until=START + 3600))
    assert (raised.severity, raised.lat, cleared.state) == ("alarm", None, "cleared")


@pytest.mark.parametrize("words", ["MAYDAY DRILL", "TEST SOS", "GOOD WATCH", "BOUND FOR PSOSA", "CANCEL MY MAYDAY"])
def test_other_texts_raise_nothing(words):
    assert alerts_for(traffic(voyage([(1200, 12, 90)]), texting(words, 605))) == []


def test_a_ship_can_cancel_her_call():
    texts = texting("MAYDAY", 605), texting("GOOD WATCH", 700), texting("CANCEL MY MAYDAY", 900)
    _, cleared = alerts_for(traffic(voyage([(1200, 12, 90)]), *texts))
    assert cleared.time.timestamp() == pytest.approx(START + 960, abs=10)


@pytest.mark.parametrize("skew_s", [-7200, 7200])
def test_a_call_through_a_receiver_with_a_wrong_clock_is_not_cut_short(skew_s):
    reports = traffic(voyage([(1500, 12, 90)]), texting("MAYDAY", 605))
    is_text = reports["message_type"] == SAFETY_TEXT
    reports["receiver"][is_text], reports["time"][is_text] = 7, START + 605 + skew_s
    assert [alert.state for alert in alerts_for(reports)] == ["raised"]

from datetime import UTC, datetime

from schemas.actions import TopicEvent
from schemas.alerts import Alert
from tests.servers.processes import wait_until
from tests.watch_station import alert

ALERT = f"/v1/alerts/{alert(1).id}"


def suppressed(station):
    return sorted(int(item["id"], 16) for item in station.items("/v1/alerts") if "suppressed" in item)


def test_the_first_acknowledgement_stands_with_who_and_when_and_outlives_the_process(station, open_station):
    station.record(alert(1))
    before = datetime.now(UTC)
    first = station.http.post(f"{ALERT}/acknowledge", json={"by": "Desk 2", "note": "Called"}).json()["acknowledged"]
    assert (first["by"], first["note"]) == ("Desk 2", "Called")
    assert before <= datetime.fromisoformat(first["at"]) <= datetime.now(UTC)
    assert station.http.post(f"{ALERT}/acknowledge", json={"by": "Desk 3"}).json()["acknowledged"] == first
    assert open_station().get(ALERT)["acknowledged"] == first
    assert station.http.post("/v1/alerts/unknown/acknowledge").status_code == 404


def test_an_alert_needs_acknowledging_again_only_when_it_grows_graver(station):
    station.record(alert(1))
    station.http.post(f"{ALERT}/acknowledge")
    station.record(alert(1, 30, revision=2, state="updated"))
    assert "acknowledged" in station.get(ALERT)
    station.record(alert(1, 60, revision=3, state="updated", severity="alarm"))
    assert "acknowledged" not in station.get(ALERT)


def test_a_suppression_covers_what_it_names_until_it_is_lifted(station):
    station.record(alert(1), alert(2), alert(3, kind="speeding"), alert(4, kind="rendezvous", other_mmsi=211000001))
    for request, expected in [
        ({"mmsi": 211000001}, [1, 4]),
        ({"kind": "drifting"}, [1, 2]),
        ({"mmsi": 211000001, "kind": "drifting"}, [1]),
    ]:
        made = station.http.post("/v1/suppressions", json=request).json()
        assert (suppressed(station), station.items("/v1/suppressions")) == (expected, [made])
        assert station.http.delete(f"/v1/suppressions/{made['id']}").status_code == 204
        assert station.http.delete(f"/v1/suppressions/{made['id']}").status_code == 404
    assert suppressed(station) == []


def test_a_suppression_ends_by_itself(station):
    station.record(alert(1))
    assert station.http.post("/v1/suppressions", json={"kind": "drifting", "duration_s": 0.2}).status_code == 201
    assert wait_until(lambda: not suppressed(station), "the suppression to end", 10)
    assert station.items("/v1/suppressions") == []


def test_actions_reach_the_topic_after_an_outage_as_events_that_wake_nobody(station):
    station.record(alert(1))
    station.topic_is_away = True
    for _ in range(2):
        station.http.post(f"{ALERT}/acknowledge").raise_for_status()
    made = station.http.post("/v1/suppressions", json={"kind": "loitering"}).json()
    station.http.delete(f"/v1/suppressions/{made['id']}").raise_for_status()
    station.topic_is_away = False
    wait_until(lambda: len(station.published) >= 3, "the actions", 10)

    actions = [TopicEvent.model_validate_json(value).action for _, value in station.published]
    assert [action.type for action in actions] == ["acknowledge", "suppress", "unsuppress"]
    assert (station.published[0][0], actions[0].alert_id) == (b"211000001", alert(1).id)
    assert actions[2].suppression_id == made["id"]
    events = [Alert.model_validate_json(value) for _, value in station.published]
    assert {(event.kind, event.severity, event.state) for event in events} == {("operator_action", "info", "cleared")}
    assert len({alert(1).id, *(event.id for event in events)}) == 4
    assert len(station.items("/v1/alerts")) == 1


def test_only_a_suppression_that_names_the_beacon_hides_a_distress(station):
    station.record(alert(1, kind="distress", severity="alarm"))
    assert "hides nothing" in station.http.post("/v1/suppressions", json={"kind": "distress"}).json()["notice"]
    assert suppressed(station) == []
    assert station.http.post("/v1/suppressions", json={"mmsi": 211000001}).json()["notice"] is None
    assert suppressed(station) == [1]


def test_notes_accumulate_from_every_route_and_outlast_a_rise_in_severity(station):
    station.record(alert(1))
    for route, note in (("acknowledge", "1st"), ("acknowledge", "2nd"), ("acknowledge", "2nd"), ("notes", "3rd\nline")):
        station.http.post(f"{ALERT}/{route}", json={"note": note, "by": "Desk 2"}).raise_for_status()
    station.record(alert(1, 60, revision=2, state="updated", severity="alarm"))
    station.http.post(f"{ALERT}/verdict", json={"verdict": "unsure"}).raise_for_status()
    judged = station.http.post(f"{ALERT}/verdict", json={"verdict": "false", "note": "4th", "by": "Desk 3"}).json()
    assert [note["note"] for note in judged["notes"]] == ["1st", "2nd", "3rd\nline", "4th"]
    assert (judged["verdict"], judged["verdict_by"]["by"]) == ("false", "Desk 3")
    assert [station.items("/v1/alerts", verdict=each) for each in ("false", "real,none")] == [[judged], []]
    assert station.http.post(f"{ALERT}/notes", json={"note": " "}).status_code == 422
    assert station.http.post(f"{ALERT}/verdict", json={"verdict": "maybe"}).status_code == 422


def test_a_note_past_the_limit_is_refused_and_not_lost_silently(station, monkeypatch):
    monkeypatch.setattr("service.store.casework.MAX_NOTES", 2)
    station.record(alert(1))
    assert [station.http.post(f"{ALERT}/notes", json={"note": "x"}).status_code for _ in range(3)] == [200, 200, 503]


def test_several_are_acknowledged_at_once_or_none_is(station):
    station.record(alert(1), alert(2), alert(3))
    assert station.http.post("/v1/alerts/acknowledge", json={"ids": [alert(3).id, "unknown"]}).status_code == 404
    station.http.post("/v1/alerts/acknowledge", json={"ids": [alert(1).id, alert(2).id]}).raise_for_status()
    assert sorted(each["mmsi"] % 10 for each in station.items("/v1/alerts") if "acknowledged" in each) == [1, 2]


def test_only_a_warning_that_nobody_has_dealt_with_escalates(open_station):
    quiet = open_station(api={"escalate_after_s": 0})
    quiet.record(alert(1), alert(2), alert(3), alert(4, severity="info"), alert(5, state="cleared"))
    quiet.http.post(f"/v1/alerts/{alert(2).id}/acknowledge")
    suppression = quiet.http.post("/v1/suppressions", json={"mmsi": 211000003}).json()
    station = open_station(api={"escalate_after_s": 0.2})
    wait_until(lambda: "escalated" in station.get(ALERT), "the escalation", 30)
    assert [each["id"] for each in station.items("/v1/alerts") if "escalated" in each] == [alert(1).id]
    station.http.delete(f"/v1/suppressions/{suppression['id']}")
    wait_until(lambda: "escalated" in station.get(f"/v1/alerts/{alert(3).id}"), "the one no longer suppressed", 30)
    assert sum("escalated" in each for each in station.items("/v1/alerts")) == 2

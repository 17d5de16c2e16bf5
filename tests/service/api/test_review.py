import csv
import re

from tests.voyages import START, traffic, voyage
from tests.watch_station import alert

MARKUP = '<script src="//x"></script>'


def sail_past(station):
    """An alert at 1,800 s, a neighbour that has since sailed far off, and a ship that never came near."""
    near, far = (
        voyage([(7200, 20, 0)], mmsi=211000002, lat=54.85, lon=5.01),
        voyage([(7200, 5, 0)], mmsi=211000003, lon=5.5),
    )
    ship = voyage([(7200, 2, 0)], length_m=180)
    ship["name"][:1] = MARKUP
    station.take(traffic(ship, near, far))
    station.record(alert(1, 1800, lat=55.0167, name=MARKUP, summary=MARKUP))


def test_a_replay_holds_the_ships_that_were_near_then_and_goes_with_its_alert(open_station):
    sail_past(station := open_station(api={"alert_retention_days": 1}))
    station.record(alert(1, 2000, revision=2, state="cleared", lat=55.0185))
    station.keep_replays_and_forget_tracks()
    own, neighbour = (each["properties"] for each in station.get(f"/v1/alerts/{alert(1).id}/replay")["features"])
    assert [(each["mmsi"], each["role"]) for each in (own, neighbour)] == [
        (211000001, "subject"),
        (211000002, "neighbour"),
    ]
    assert (own["length_m"], own["times"][0], own["times"][-1]) == (180, "2020-09-13T12:30:00Z", "2020-09-13T13:18:20Z")
    assert len(own["score_history"]["times"]) == len(own["times"])
    assert station.redis.exists(key := station.prefix("vessels").partition(":")[0] + ":{alerts}:replay:" + alert(1).id)
    station.record(alert(2, 0.9 * 86_400), alert(3, 1.7 * 86_400))
    assert not station.redis.exists(key)


def test_the_report_needs_nothing_else_and_keeps_markup_as_text(station):
    sail_past(station)
    station.http.put(
        "/v1/zones/a", json={"geometry": {"type": "Point", "coordinates": [5, 55]}, "properties": {"radius": 900}}
    )
    station.http.post(f"/v1/alerts/{alert(1).id}/notes", json={"note": MARKUP, "by": MARKUP})
    report = station.http.get(f"/v1/alerts/{alert(1).id}/report").raise_for_status().text
    assert "<svg" in report and "SHIP 211000002" in report and report.count("&lt;script") >= 6
    assert not re.search(r"<(script|link|img)|<[^>]* (src|href)=", report)


def test_an_alert_with_no_position_has_a_report_and_a_distress_passes_any_box(station):
    station.record(
        alert(1, kind="distress", lat=None, lon=None), alert(2, kind="feed_silent", mmsi=None, lat=None, lon=None)
    )
    for number in (1, 2):
        assert station.get(f"/v1/alerts/{alert(number).id}/replay")["features"] == []
        assert "no known position" in station.http.get(f"/v1/alerts/{alert(number).id}/report").text
    assert [each["kind"] for each in station.items("/v1/alerts", bbox="0,0,1,1")] == ["distress"]
    assert station.get("/v1/alerts/summary")["by_place"] == []


def judge(station, **numbers):
    for verdict, chosen in numbers.items():
        for number in chosen:
            station.http.post(f"/v1/alerts/{alert(number).id}/verdict", json={"verdict": verdict}).raise_for_status()


def test_the_summary_counts_and_proposes_a_zone_where_false_alerts_were_raised(station):
    station.record(*(alert(number, lat=55 + number / 1000) for number in range(1, 6)), alert(6, lat=56.0))
    station.record(
        alert(7, kind="speeding"), alert(8, severity="info"), alert(1, 900, revision=2, state="cleared", lat=57.0)
    )
    judge(station, false=(1, 2, 3, 6), real=(4,))
    station.http.post(f"/v1/alerts/{alert(7).id}/acknowledge")
    summary = station.get("/v1/alerts/summary")
    assert (summary["verdicts"], summary["acknowledged"]) == ({"real": 1, "false": 4, "unsure": 0, "none": 2}, 1)
    assert 0 <= summary["median_to_acknowledge_s"] == summary["by_kind"][1]["longest_to_acknowledge_s"] < 600
    assert [(each["kind"], each["alerts"]) for each in summary["by_kind"]] == [("drifting", 6), ("speeding", 1)]
    assert [(round(each["lat"]), each["alerts"]) for each in summary["by_place"]] == [(55, 6), (56, 1)]
    [proposal] = summary["proposals"]
    hidden = {each["mmsi"] % 10: each["verdict"] for each in proposal["would_hide"]}
    assert hidden == {1: "false", 2: "false", 3: "false", 4: "real", 5: None}
    assert station.get("/v1/zones")["features"] == []
    station.http.put(f"/v1/zones/{proposal['zone']['id']}", json=proposal["zone"]).raise_for_status()
    assert station.get("/v1/alerts/summary")["proposals"] == []


def test_scattered_false_alerts_propose_a_setting_until_one_is_real(station):
    station.record(*(alert(number, lat=50.0 + number) for number in range(1, 7)))
    station.record(*(alert(number, kind="distress") for number in range(11, 17)))
    judge(station, false=(*range(1, 6), *range(11, 17)))
    [proposal] = station.get("/v1/alerts/summary")["proposals"]
    assert (proposal["setting"], len(proposal["would_hide"])) == ("drifting.enabled = false", 6)
    judge(station, real=(6,))
    assert station.get("/v1/alerts/summary")["proposals"] == []


def test_the_active_export_is_the_active_list(station):
    station.take(traffic(voyage([(60, 5, 0)], start=START + 9000)))
    ended = {"state": "cleared"}
    station.record(alert(1), alert(2), alert(3, 8000, **ended), alert(4, 8000, **ended), alert(5, 100, **ended))
    station.record(alert(6, 8000, severity="info", **ended))
    station.http.post("/v1/suppressions", json={"mmsi": 211000002})
    station.http.post(f"/v1/alerts/{alert(4).id}/acknowledge")

    def exported(**query):
        return [row["name"] for row in csv.DictReader(station.http.get("/v1/alerts/export", params=query).iter_lines())]

    assert exported(active=True) == ["SHIP 1", "SHIP 3"]
    assert exported(state="open", suppressed=True) == ["SHIP 2"]

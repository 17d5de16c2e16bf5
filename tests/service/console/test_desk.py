"""The watch's tools, used as an officer would."""

import re

import numpy as np
from playwright.sync_api import expect

from detectors.core.geodesy import METRES_PER_DEGREE
from service.store.stations import station_writes
from tests.real_data import real_data
from tests.service.console.ink import expect_ink
from tests.service.ingest import test_stations as stations
from tests.service.ingest.traffic import route
from tests.voyages import START, traffic, voyage, warnings_in
from tests.watch_station import alert

MARKUP = "<IMG SRC=X>"
# Any query by Playwright counts as a use of the page, and allows sound. So the page itself tells of the notice.
_COUNT_LOOPS = """
setInterval(() => document.querySelector("#sound-notice")?.offsetWidth && console.log("the notice shows"), 100);
window.loops = 0;
for (const [name, step] of [["start", 1], ["stop", -1]]) {
  const original = AudioBufferSourceNode.prototype[name];
  AudioBufferSourceNode.prototype[name] = function () { window.loops += step * this.loop; original.call(this); };
}"""


def rows(page):
    return page.locator("#alert-list > li")


def test_land_is_drawn_but_not_where_ships_sail_and_the_chart_lies_over_it(open_station, open_console):
    station = open_station(chart=[real_data("charts/US5BOSCD")])
    station.take(traffic(voyage([(2400, 8, 270)], lat=29.74, lon=-95.15)))
    page = open_console(station, "map=29.74,-95.2,13")
    expect_ink(page, "backdrop", 29.76, -95.2, "land")
    expect_ink(page, "backdrop", 29.74, -95.2, None)
    page.keyboard.press("n")
    expect_ink(page, "backdrop", 29.76, -95.2, "land")

    page.goto(f"{station.url}/#map=42.3365,-70.9705,15")  # President Roads
    expect_ink(page, "backdrop", 42.3365, -70.9705, "depth-4")
    page.locator("#map").hover()
    expect(page.locator("#pointer")).to_contain_text(re.compile(r"at least 1\d(\.\d)? m"))
    page.goto(f"{station.url}/#map=42.35,-70.90,15")
    expect(page.locator("#map canvas.backdrop")).to_have_attribute("data-chart", re.compile(r"^\d\d?$"))
    page.locator("#map").hover(position={"x": 600, "y": 300})
    expect(page.locator("#pointer")).to_contain_text("no depth charted")
    page.goto(f"{station.url}/#map=42.3365,-70.9705,15")
    expect_ink(page, "backdrop", 42.3365, -70.9705, "depth-4")
    page.get_by_text("Layers").click()
    page.get_by_label("Chart").uncheck()
    expect_ink(page, "backdrop", 42.3365, -70.9705, None)


def test_an_alarm_insists_until_acknowledged_and_so_does_a_warning_left_waiting(open_station, open_console):
    station = open_station(api={"escalate_after_s": 0})
    station.record(alert(1, severity="alarm"), alert(2), alert(3), alert(4))
    page = open_console(station, script=_COUNT_LOOPS)
    page.wait_for_event("console", lambda message: message.text == "the notice shows")
    expect(page).to_have_title(re.compile("ALARM"))
    expect(page).to_have_title("(4) Wakewatch")
    for number in (1, 2):
        page.get_by_label(f"Tick SHIP {number}").check()
    expect(page.get_by_text("The browser is blocking sound")).to_be_hidden()
    assert page.evaluate("loops") == 1
    page.get_by_role("button", name="Acknowledge 2 ticked").click()
    expect(page).to_have_title("(2) Wakewatch")
    assert page.evaluate("loops") == 0

    open_station(api={"escalate_after_s": 0.1})
    expect(rows(page).filter(has_text="Escalated")).to_have_count(2)
    assert page.evaluate("loops") == 1
    page.get_by_role("button", name="Acknowledge all 2").click()
    expect(page).to_have_title("Wakewatch")
    assert page.evaluate("loops") == 0


def test_a_blind_service_cannot_be_missed(station, open_console):
    station.blind = ["vessel partition 2 has no worker"]
    page = open_console(station, expected_error="503")
    expect(page.locator("#banner")).to_have_text("SHIPS ARE NOT BEING WATCHEDVessel partition 2 has no worker.")
    expect(page).to_have_title(re.compile("NOT WATCHING"))
    station.blind = []
    expect(page.locator("#banner")).not_to_contain_text("WATCHED")
    station.not_ready = ["cannot use Redis"]
    station.redis.lpush(station.prefix("vessels") + "event_time", "of the wrong type, so that reading it fails")
    expect(page.locator("#banner")).to_have_text("SHIPS ARE NOT BEING WATCHEDCannot use Redis.")


def test_an_alert_says_when_it_was_so_and_what_the_ship_does_now(station, open_console):
    ship = voyage([(600, 21, 0), (300, 0, 0)], ship_type=80, length_m=280)
    ship["status"][-5:] = 2
    station.take(traffic(ship))
    evidence = [{"detector": "grounding", "statistic": 2, "threshold": 1}]
    station.record(alert(1, 540, lat=55.05, kind="grounding_risk", summary="Made 21 kn", evidence=evidence))
    page = open_console(station, f"alert={alert(1).id}")
    for place in (rows(page).filter(has_text="grounding"), page.locator("#panel-alert")):
        expect(place).to_contain_text("12:39 Made 21 knNow: stopped")
    expect(page.locator("#panel-vessel")).to_contain_text("StatusNot under commandDraught10.0 m, estimated")
    expect(page.get_by_text("Threshold", exact=True)).to_be_hidden()
    page.get_by_text("Statistics").click()
    expect(page.get_by_text("Threshold", exact=True)).to_be_visible()


def test_ships_are_drawn_to_size_by_type_and_can_be_listed_found_watched_and_measured(station, open_console):
    tanker = voyage([(1, 10, 0)], ship_type=80, length_m=300)
    tanker["beam_m"], tanker["to_bow_m"], tanker["to_port_m"] = 50, 260, 25
    # A mile to the east and a mile ahead, crossing at the same speed, so that the two meet in six minutes.
    ferry = voyage(
        [(1, 10, 270)], mmsi=211000002, ship_type=60, lat=55 + 1 / 60, lon=5 + 1 / 60 / np.cos(np.radians(55))
    )
    ferry["call_sign"] = "PXYZ"
    station.take(traffic(tanker, ferry, voyage([(1, 0, 0)], mmsi=970000003, ship_type=0, lon=4.995)))
    page = open_console(station, "map=55,5,15")
    expect_ink(page, "vessels", 55 + 150 / METRES_PER_DEGREE, 5.0002, "tanker")
    expect_ink(page, "vessels", 55 - 100 / METRES_PER_DEGREE, 5.0002, None)

    page.goto(f"{station.url}/#map=55,5,12")
    page.get_by_role("button", name="Vessels").click()
    for order in (["Passenger", "Tanker", ""], ["Tanker", "Passenger", ""]):
        page.locator("#vessels").get_by_role("button", name="Type").click()
        expect(page.locator("#vessel-rows td:nth-child(4)")).to_have_text(order)
    page.locator("#vessel-rows").get_by_text("SHIP 211000001").click()
    page.get_by_role("button", name="☆ Watch").click()
    page.get_by_role("button", name="Watch list").click()
    expect(page.locator("#vessel-rows td:first-child")).to_have_text(["SHIP 211000001"])

    page.get_by_role("button", name="Measure to").click()
    page.get_by_label("Find a vessel").fill("pxyz")
    page.keyboard.press("Enter")
    closest = r"Closest approach0\.0[01] nm \(\d+ m\) at 12:3[56] UTC, in 6 min"
    expect(page.locator("#panel-measure")).to_contain_text(re.compile(r"Range1\.4[12] nmBearing045° true" + closest))


def test_an_aid_off_position_and_a_beacon_have_symbols_of_their_own(station, open_console):
    station.write(station_writes(station.prefix("router"), route(stations.aid(off=True)).stations))
    station.take(traffic(voyage([(1, 0, 0)], mmsi=972000001, ship_type=0, lat=55.51, lon=11.25)))
    station.http.post("/v1/suppressions", json={"mmsi": 972000001})
    page = open_console(station, "map=55.5,11.25,13")
    expect_ink(page, "vessels", 55.5, 11.25, "alarm")
    expect_ink(page, "vessels", 55.51, 11.25, "beacon")
    page.locator("#map").hover()
    expect(page.locator(".leaflet-tooltip")).to_have_text(re.compile(f"{stations.LONG_NAME}.*off position"))


def test_a_zone_is_drawn_edited_and_deleted_on_the_map(station, open_console):
    reports = traffic(voyage([(900, 5, 0)]))
    station.take(reports[reports["time"] < START + 60])
    page, other_desk = (open_console(station, "map=55,5,12") for _ in range(2))
    page.get_by_role("button", name="Draw a zone").click()
    page.get_by_label("Zone name").fill(MARKUP)
    page.get_by_role("button", name="Save the zone").click()
    expect(page.locator("#zone-problem")).to_contain_text("three corners")
    for x, y in ((400, 200), (700, 200), (700, 500), (400, 500)):
        page.locator("#map").click(position={"x": x, "y": y})
    page.get_by_role("button", name="Save the zone").click()
    expect(other_desk.locator("#map .zone-label")).to_have_text(f"{MARKUP}Restricted")
    [entry] = warnings_in(station.take(reports[reports["time"] >= START + 60]))
    assert entry.kind == "zone_entry"
    [before] = station.get("/v1/zones")["features"]

    page.locator("#map .zone-label b").click()
    page.get_by_label("Restricted").uncheck()
    page.get_by_label("Speed limit").fill("8")
    page.locator(".corner:not(.between)").nth(1).drag_to(page.locator("#map"), target_position={"x": 800, "y": 150})
    page.get_by_role("button", name="Save the zone").click()
    expect(other_desk.locator("#map .zone-label")).to_contain_text("Limit 8 kn")
    expect(other_desk.locator("#map path.zone.speeding")).to_be_visible()
    [after] = station.get("/v1/zones")["features"]
    rings = (zone["geometry"]["coordinates"][0][0] for zone in (before, after))
    assert [old != new for old, new in zip(*rings, strict=True)] == [False, True, False, False, False]
    expect(page.locator("img[src=X]")).to_have_count(0)

    page.on("dialog", lambda dialog: dialog.accept())
    page.locator("#map .zone-label b").click()
    page.get_by_role("button", name="Delete").click()
    expect(other_desk.locator("#map .zone-label")).to_have_count(0)


def test_a_past_alert_is_found_by_date_played_back_and_reported(station, open_console):
    passing = voyage([(1200, 10, 180)], mmsi=211000002, lat=55.05, lon=5.01, start=START + 900)
    station.take(traffic(voyage([(2400, 5, 0)]), passing))
    place = {"lat": 55.03, "name": MARKUP}
    station.record(alert(1, 1500, **place), alert(1, 1800, revision=2, state="cleared", **place))
    station.record(alert(2, 2 * 86_400, state="cleared"))
    station.keep_replays_and_forget_tracks()
    page = open_console(station)
    page.get_by_role("button", name="History").click()
    expect(rows(page)).to_have_count(2)
    page.locator("#history-until").fill("2020-09-13")
    expect(rows(page)).to_have_text([re.compile("Began 2020-09-13 12:30 UTC")])
    rows(page).get_by_text(MARKUP).click()
    expect(page.locator("#inset path.reported").first).to_be_attached()

    page.get_by_role("button", name="Play back").click()
    expect(page.locator("#playback-note")).to_have_text(
        re.compile(r"12:55: Drifting at 2 kn · [45]\.\d kn.* 2 vessels")
    )
    page.get_by_label("Time", exact=True).press("Home")
    expect(page.locator("#playback-note")).to_have_text(re.compile("Before the alert.* 1 vessel"))
    page.get_by_role("button", name="Play", exact=True).click()
    expect(page.locator("#playback-clock")).to_contain_text(re.compile("2020-09-13 12:3[1-9]"))
    page.get_by_role("button", name="Back to live").click()

    with page.expect_download() as download:
        page.get_by_role("button", name="Report").click()
    with page.context.browser.new_context(offline=True) as elsewhere:
        (report := elsewhere.new_page()).set_content(download.value.path().read_text())
        expect(report.locator("h1")).to_have_text(f"Drifting: {MARKUP}")
        expect(report.locator("svg")).to_contain_text("SHIP 211000002")


def test_notes_and_verdicts_lead_to_a_mute_zone_that_a_person_accepts(station, open_console):
    station.take(traffic(*(voyage([(60, 0, 0)], mmsi=211000000 + number) for number in (1, 2, 3))))
    station.record(*(alert(number, lat=55 + number / 1000) for number in (1, 2, 3)))
    page = open_console(station)
    for number in (1, 2, 3):
        rows(page).get_by_text(f"SHIP {number}").click()
        expect(page.locator("#panel h2")).to_have_text(f"SHIP 21100000{number}")
        page.get_by_role("button", name="False").click()
        expect(page.locator("#panel-verdict")).to_contain_text("Judged false")
    for count, note in enumerate(("Called her", MARKUP), 1):
        page.get_by_label("Note", exact=True).fill(note)
        page.keyboard.press("Enter")
        expect(page.locator("#notes li")).to_have_count(count)
    expect(page.locator("#notes li")).to_contain_text(["Called her", MARKUP])

    page.get_by_role("button", name="Summary").click()
    expect(page.locator(".proposal")).to_contain_text("would have hidden 3 alerts, of which none was judged real")
    page.get_by_role("button", name="Accept the mute zone").click()
    expect(page.locator("#map .zone-label")).to_contain_text("Mutes drifting")

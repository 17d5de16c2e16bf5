import json
import re

import numpy as np
from playwright.sync_api import expect

from detectors.core.geodesy import METRES_PER_DEGREE
from schemas.reports import IDENTITY
from tests.voyages import START, traffic, voyage, warnings_in
from tests.watch_station import WatchStation, alert

MARKUP = "<IMG SRC=X>"


def rows(page):
    return page.locator("#alert-list > li")


def test_an_alert_arrives_is_explained_and_is_acknowledged(station, open_console):
    ship = voyage([(3000, 12, 0), (2400, 0, 0), (1500, 12, 0)], length_m=180)
    reports = traffic(ship[(ship["time"] < START + 2400) | (ship["time"] > START + 6000)])
    station.take(reports[reports["time"] < START + 2400])
    page = open_console(station)
    expect(page.locator("#list-note")).to_have_text("No active alerts.")

    [raised] = warnings_in(station.take(reports[(reports["time"] >= START + 2400) & (reports["time"] < START + 6400)]))
    expect(rows(page)).to_contain_text([raised.summary])
    expect(page).to_have_title("(1) Wakewatch")
    rows(page).get_by_text("SHIP 211000001").click()

    expect(page.locator("#panel-alert")).to_contain_text("Deviation while dark")
    page.get_by_text("Statistics").click()
    expect(page.locator(".score.found", has_text="Dark gap")).to_be_visible()
    ellipse, reappeared = (page.locator(f"#inset {shape}").bounding_box() for shape in (".ellipse", ".spot.miss"))
    assert reappeared["y"] > ellipse["y"] + ellipse["height"]  # northbound, and short of where it should have been
    expect(page.locator("#inset")).to_contain_text("Reappeared")

    page.get_by_role("button", name="Operator").click()
    page.get_by_label("Name, recorded").fill("Desk 2")
    page.keyboard.press("Enter")
    page.get_by_label("Note", exact=True).fill("Called on VHF")
    page.locator("#panel").get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#panel-actions")).to_contain_text("Acknowledged by Desk 2")
    expect(page).to_have_title("Wakewatch")
    assert station.get(f"/v1/alerts/{raised.id}")["acknowledged"]["note"] == "Called on VHF"

    shared = open_console(station, page.url.partition("#")[2])
    expect(shared.locator("#notes")).to_contain_text("Called on VHF")


def test_a_position_fault_shows_the_corrected_track_beside_the_reported_one(station, open_console):
    ship = voyage([(3000, 12, 70)])
    true_lat = ship["lat"][-1]
    ship["lat"][ship["time"] > START + 1800] += 900 / METRES_PER_DEGREE
    [fault] = warnings_in(station.take(traffic(ship)))
    reported, corrected = station.get("/v1/vessels/211000001/track")["features"]
    misses = [
        abs(each["geometry"]["coordinates"][-1][1] - true_lat) * METRES_PER_DEGREE for each in (reported, corrected)
    ]
    assert misses[1] < corrected["properties"]["radius_95_m"][-1] < misses[0]
    page = open_console(station, f"alert={fault.id}")
    expect(page.locator("#legend")).to_contain_text("Corrected")
    expect(page.locator("#inset path.corrected")).to_be_visible()


def test_the_list_is_ordered_by_severity_filtered_and_exported(station, open_console):
    station.record(alert(1, 30, severity="info"), alert(2, 20), alert(3, 10, severity="alarm", kind="distress"))
    page = open_console(station)
    expect(rows(page).locator(".severity")).to_have_text(["alarm", "warning", "info"])
    assert len({shape.get_attribute("d") for shape in rows(page).locator(".symbol .body").all()}) == 3
    page.get_by_role("button", name="Info 1").click()
    expect(rows(page)).to_have_count(2)
    page.get_by_label("Kind of alert").select_option("distress")
    expect(rows(page)).to_contain_text(["SHIP 3"])
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 2


def test_the_active_export_holds_a_warning_that_ended_unseen(station, open_console):
    station.record(alert(1), alert(2, state="cleared"), alert(3))
    station.http.post("/v1/suppressions", json={"mmsi": 211000003})
    page = open_console(station)
    expect(rows(page).locator(".subject")).to_have_text(["SHIP 1", "SHIP 2"])
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    assert re.findall(r"SHIP \d", download.value.path().read_text()) == ["SHIP 1", "SHIP 2"]


def test_keys_select_acknowledge_suppress_and_switch_the_theme(open_station, open_console):
    station = open_station()
    station.take(traffic(*(voyage([(60, 5, 0)], mmsi=211000000 + number) for number in (1, 2))))
    station.record(alert(1, 20), alert(2, 10))
    page = open_console(station)
    expect(rows(page)).to_have_count(2)
    page.keyboard.press("j")
    expect(page.locator("#panel h2")).to_have_text("SHIP 211000001")
    page.keyboard.press("a")
    expect(rows(page)).to_contain_text(["SHIP 2", "Acknowledged"])
    page.keyboard.press("k")
    expect(page.locator("#panel h2")).to_have_text("SHIP 211000002")
    page.keyboard.press("s")
    page.get_by_label("Reason").press("Enter")
    expect(rows(page)).to_contain_text(["SHIP 1"])
    expect(rows(page)).to_have_count(1)
    [made] = station.items("/v1/suppressions")
    assert (made["mmsi"], made["kind"]) == (211000002, "drifting")
    page.get_by_role("button", name="Suppressed 1").click()
    page.locator("#suppressions").get_by_role("button", name="Lift").click()
    expect(page.get_by_role("button", name="Active 2")).to_be_visible()
    page.keyboard.press("n")
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "night")


def test_markup_from_strangers_stays_text(open_station, open_console, tmp_path):
    point = {"type": "Point", "coordinates": [5.01, 55.0]}
    overlay = tmp_path / f"{MARKUP}.geojson"
    overlay.write_text(json.dumps({"type": "Feature", "geometry": point, "properties": {"name": MARKUP}}))
    station = open_station(api={"overlays": [overlay], "attribution": MARKUP})
    ship = voyage([(60, 0, 0)])
    ship["name"][ship["kind"] == IDENTITY] = ship["destination"][ship["kind"] == IDENTITY] = MARKUP
    station.take(traffic(ship))
    evidence = {"detector": MARKUP, "statistic": 2, "threshold": 1, "details": {MARKUP: MARKUP}}
    station.record(alert(1, name=MARKUP, summary=MARKUP, evidence=[evidence]))
    station.http.post(f"/v1/alerts/{alert(1).id}/acknowledge", json={"by": MARKUP, "note": MARKUP})

    page = open_console(station, "map=55,5,13")
    expect(page.locator("#clock")).to_contain_text("1 vessel")
    page.locator("#map").hover()
    expect(page.locator(".leaflet-tooltip")).to_contain_text(MARKUP)
    page.locator("#map .leaflet-interactive").hover()
    expect(page.locator(".leaflet-tooltip").last).to_have_text(MARKUP)
    page.locator("#map").click()
    expect(page.locator("#panel-actions")).to_contain_text(MARKUP)
    page.keyboard.press("Escape")
    page.keyboard.press("/")
    page.keyboard.type("<img")
    expect(page.locator("#search-results")).to_contain_text(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator("#panel h2")).to_have_text(MARKUP)
    expect(page).to_have_url(re.compile("vessel=211000001"))
    expect(page.locator("img[src=X]")).to_have_count(0)


def test_a_banner_tells_of_a_stale_feed_and_of_a_lost_connection(redis_url, namespace, open_station, open_console):
    with WatchStation(redis_url, namespace, api={"stale_after_s": 0.001}) as station:
        station.take(traffic(voyage([(60, 5, 0)])))
        page = open_console(station, expected_error="net::ERR")
        expect(page.locator("#banner")).to_contain_text("The feed is stale")
    expect(page.locator("#banner")).to_contain_text("Connection to the service lost")
    open_station(api={"port": station.settings.api.port, "stale_after_s": 3600}).record(alert(1))
    expect(page.locator("#banner")).to_be_hidden()
    expect(rows(page)).to_have_count(1)


def test_a_read_token_shows_the_alerts_and_no_actions(open_station, open_console):
    station = open_station(api={"read_tokens": {"wall": "test-read-token"}})
    station.record(alert(1))
    page = open_console(station, expected_error="401")
    for token, reason in (("wrong-token", "needs a read or operator token"), ("test-read-token", "was refused")):
        expect(page.locator("#token-reason")).to_contain_text(reason)
        page.get_by_label("Token", exact=True).fill(token)
        page.keyboard.press("Enter")
    expect(rows(page)).to_have_count(1)
    expect(page.get_by_role("button", name="Ack")).to_be_hidden()


def test_another_page_in_the_browser_cannot_acknowledge(open_station, browser):
    station, elsewhere = open_station(), open_station()
    station.record(alert(1))
    with browser.new_context(bypass_csp=True) as context:
        page = context.new_page()
        page.goto(f"{elsewhere.url}/healthz")
        target = f"{station.url}/v1/alerts/{alert(1).id}/acknowledge"
        with page.expect_response(target) as response:
            page.evaluate("url => fetch(url, {method: 'POST', mode: 'no-cors'}).catch(() => {})", target)
        assert response.value.status == 403
    assert "acknowledged" not in station.get(f"/v1/alerts/{alert(1).id}")


def test_the_api_s_own_page_needs_no_other_host(station, open_console):
    page = open_console(station)
    page.goto(f"{station.url}/docs")
    expect(page.get_by_text("/v1/alerts/stream")).to_be_visible()


def test_tiles_come_from_the_server_in_the_settings(open_station, browser):
    tiles = f"{open_station().url}/console/icon.svg?z={{z}}&x={{x}}&y={{y}}"
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(open_station(api={"tile_url": tiles}).url)
        expect(page.locator("#map .leaflet-tile-loaded").first).to_be_visible()


def test_a_console_opened_before_the_traffic_follows_it_as_it_appears(station, open_console):
    page = open_console(station)
    expect(page.locator("#banner")).to_have_text("No position has been received yet.")
    reports = traffic(voyage([(60, 5, 0)]), voyage([(60, 5, 0)], mmsi=211000002, lat=56.0, start=START + 90))
    station.take(reports[reports["time"] < START + 90])
    expect(page).to_have_url(re.compile(r"map=55\."))
    station.take(reports[reports["time"] >= START + 90])
    expect(page.locator("#clock")).to_contain_text("2 vessels")


def test_the_map_holds_five_thousand_vessels(station, open_console):
    ships = np.repeat(voyage([(10, 10, 45)])[1:2], 5000)
    ships["mmsi"] = 211000000 + np.arange(len(ships))
    ships["lat"], ships["lon"] = np.random.default_rng(0).uniform([[54], [4]], [[56], [7]], (2, len(ships)))
    station.take(traffic(ships))
    page = open_console(station)
    expect(page.locator("#clock")).to_contain_text("5,000 vessels")
    assert page.locator("#map *").count() < 100

"""Staged dangers, from a file through `serve --chart` and the real detectors to the screen."""

import re
from types import SimpleNamespace

import pytest
import shapely
from playwright.sync_api import expect

from detectors.alerts.episodes import utc
from tests.charts import feature, place, sea, water, write_chart
from tests.servers.forked import ForkingRig
from tests.service.console.ink import expect_ink
from tests.spoofing import ONSET, fleet, jump
from tests.voyages import traffic, voyage

END = ONSET + 600
PLANE, BUOY = 111_219_501, 979_123_456
_OFFSET_PX = """([selector, lat, lon]) => import("./console/main.js").then(({ traffic: { map } }) => {
  const [frame, own] = [map.getContainer(), document.querySelector(selector)].map((e) => e.getBoundingClientRect());
  const middle = [own.x + own.width / 2 - frame.x, own.y + own.height / 2 - frame.y];
  return map.latLngToContainerPoint([lat, lon]).distanceTo(middle);
})"""


def sailing(legs, mmsi, east_m, north_m=0, **options):
    return voyage(legs, mmsi=mmsi, start=END - sum(leg[0] for leg in legs), **place(east_m, north_m), **options)


def write_table(path, reports):
    lines = ["mmsi,time,lat,lon,sog,cog,heading,ship_type,length,draught,status"]
    for row in reports[(reports["mmsi"] > 0) & (reports["time"] <= END)]:
        motion = (row[name] for name in ("lat", "lon", "sog_kn", "cog_deg", "heading_deg"))
        particulars = ("", "", "", "") if row["mmsi"] in (PLANE, BUOY) else (70, 180, 9, row["status"])
        lines.append(",".join(map(str, (row["mmsi"], utc(row["time"]).isoformat(), *motion, *particulars))))
    path.write_text("\n".join(lines))
    return path


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dangers")
    chart = write_chart(
        folder / "chart.geojson",
        sea(),
        water(shapely.box(-9000, 6000, -3000, 7000), 2, 5, OBJNAM="<IMG SRC=X>"),
        feature(shapely.Point(8, 6000), OBJL=98),
        feature(shapely.LineString([(3000, 1300), (9000, 1300)]), OBJL=22),
    )
    dragging = sailing([(2400, 0, 0), (1500, 1.2, 0)], 211000023, 6000, interval_s=60)
    dragging["heading_deg"], dragging["status"] = 180, 1
    reports = traffic(
        sailing([(960, 10, 0)], 211000021, -6000),
        sailing([(1020, 10, 0)], 211000022, 0),
        dragging,
        sailing([(60, 0, 45)], PLANE, -3000, -3000),
        sailing([(60, 0, 0)], BUOY, 3000, -3000),
        *map(jump, fleet(5, spacing_deg=0.08, lon=6)),
    )
    with ForkingRig(None, None, "ais", folder, data_dir=folder / "data") as rig:
        served = rig.serve("--source", write_table(folder / "traffic.csv", reports), "--chart", chart)
        served.says("The source has ended")

        def open_alert(kind):
            query = f"/v1/alerts?state=open&kind={kind}"
            return served.wait_for(lambda: served.get(query).json()["items"], kind, 30)[0]

        yield SimpleNamespace(url=f"http://127.0.0.1:{served.port}", get=served.get, open_alert=open_alert)


@pytest.mark.parametrize(
    ("kind", "hazard", "words"),
    [
        ("grounding_risk", place(-6000, 6000), "a shoal of 2 to 5 m (<IMG SRC=X>)"),
        ("allision_risk", place(0, 6000), "a bridge pier"),
        ("cable_risk", place(6000, 1300), "towards a submarine cable"),
    ],
)
def test_the_way_into_a_danger_is_drawn_live_in_playback_and_in_the_report(service, open_console, kind, hazard, words):
    alert = service.open_alert(kind)
    page = open_console(service, f"map={hazard['lat']},{hazard['lon']},12&alert={alert['id']}")
    expect(page.locator("#panel-alert")).to_contain_text(words)
    expect(page.locator("#inset")).to_contain_text(re.compile(r"Danger, due 13:[12]\d"))
    expect(page.locator("#inset path.danger")).to_have_count(1)
    assert page.evaluate(_OFFSET_PX, ["#map path.hazard", hazard["lat"], hazard["lon"]]) < 5

    page.get_by_role("button", name="Play back").click()
    page.get_by_label("Time", exact=True).press("End")
    expect(page.locator("#playback path.hazard")).to_be_visible()
    page.get_by_label("Time", exact=True).press("Home")
    expect(page.locator("#playback path.hazard")).to_have_count(0)

    report = service.get(f"/v1/alerts/{alert['id']}/report").text
    spots = re.findall(r'<circle cx="(\S+)" cy="(\S+)"[^>]*"hazard"', report)
    assert spots and all(0 < float(x) < 800 and 0 < float(y) < 520 for x, y in spots)
    assert "<IMG" not in report


def test_interference_has_its_circle_and_keeps_the_tracks_of_its_ships_however_far_apart(service, open_console):
    alert = service.open_alert("gnss_interference")
    page = open_console(service, f"alert={alert['id']}")
    expect(page.locator("#inset path.area")).to_be_visible()
    assert page.evaluate(_OFFSET_PX, ["#map path.area", alert["lat"], alert["lon"]]) < 5
    named = alert["evidence"][0]["details"]["mmsis"].split()
    page.get_by_role("button", name="Play back").click()
    expect(page.locator("#playback path.affected")).to_have_count(len(named))
    expect(page.locator("#playback path.area")).to_be_visible()
    report = service.get(f"/v1/alerts/{alert['id']}/report").text
    assert "<h1>GNSS interference</h1>" in report and 'class="area"' in report
    assert report.count("<td>Affected</td>") == len(named) >= 3


@pytest.mark.parametrize(("east_m", "words"), [(-3000, "Aircraft"), (3000, "Net buoy")])
def test_an_aircraft_and_a_net_buoy_are_drawn_and_named_as_no_ships(service, open_console, east_m, words):
    lat, lon = place(east_m, -3000).values()
    page = open_console(service, f"map={lat},{lon},13")
    expect_ink(page, "vessels", lat, lon, "station")
    page.locator("#map").hover()
    expect(page.locator(".leaflet-tooltip")).to_contain_text(words)

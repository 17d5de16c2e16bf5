"""The map while it pans and zooms."""

import re

import pytest
from playwright.sync_api import expect

from tests.service.console.ink import INK, colour, expect_ink
from tests.voyages import traffic, voyage

LAND = 29.76, -95.2
_MOVE = f"""async ([selector, lat, lon]) => {{
  const {{ map }} = (await import("./console/main.js")).traffic;
  map.setView([lat + 0.004, lon - 0.004], map.getZoom() + 1);
  const canvas = document.querySelector(selector);
  return [canvas.getBoundingClientRect().width / canvas.offsetWidth, await ({INK})([selector, lat, lon])];
}}"""


@pytest.mark.parametrize(("canvas", "name"), [("backdrop", "land"), ("vessels", "tanker")])
def test_a_zoom_stretches_the_land_and_a_crowd_in_place_and_then_sharpens_them(
    open_station, open_console, canvas, name
):
    station = open_station(close_approach={"enabled": False})
    crowd = (voyage([(1, 0, 0)], mmsi=211001000 + n, lat=29.75, lon=-95.21 + n / 20_000) for n in range(410))
    tanker = voyage([(1, 0, 0)], lat=LAND[0] + 0.01, lon=LAND[1], ship_type=80, length_m=400)
    station.take(traffic(tanker, *crowd))
    spot = LAND if name == "land" else (LAND[0] + 0.01, LAND[1])
    page = open_console(station, "map=29.76,-95.2,13")
    expect_ink(page, canvas, *spot, name)
    assert page.evaluate(_MOVE, [f"#map canvas.{canvas}", *spot]) == [pytest.approx(2), colour(page, name)]
    expect(page.locator(f"#map canvas.{canvas}")).to_have_css("transform", re.compile(r"^matrix\(1, |none"))
    expect_ink(page, canvas, *spot, name)


def test_land_that_comes_late_for_a_view_since_left_does_not_replace_the_present_views(station, open_console):
    page, held = open_console(station, "map=29.76,-95.2,11"), []
    far = 29.85, -95.4
    expect_ink(page, "backdrop", *far, "land")
    page.route("**/v1/map/land?*", lambda route: held.append(route))
    with page.expect_request("**/v1/map/land?*"):
        page.goto(f"{station.url}/#map=29.76,-95.2,15")
    with page.expect_request(re.compile(r"lanes\?bbox=-95\.[5-9]")):  # asked for as the wide view rests
        page.goto(f"{station.url}/#map=29.76,-95.2,11")
    with page.expect_request_finished(lambda request: "map/land" in request.url):
        held[0].continue_()
    page.wait_for_event("request", lambda request: "/v1/status" in request.url)
    assert page.evaluate(INK, ["#map canvas.backdrop", *far]) == colour(page, "land")

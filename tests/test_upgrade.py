"""What 0.1.0 stored, in the hands of today's detectors."""

import base64
import gzip
import json
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from detectors.alerts.budget import budget_for
from detectors.core import storage
from detectors.core.settings import Settings
from detectors.traffic.places import Place, is_lane, is_stopping_place, look_up
from detectors.traffic.traffic_map import FINE, traffic_map_of
from schemas.settings.section import Section
from schemas.units import KNOT_MPS
from service.config import load_settings
from service.offline.models import load_model
from service.offline.pipeline import Pipeline
from tests.stored import open_alerts
from tests.stored.open_alerts import ADRIFT, AGROUND, CAUSE_ENDS, DISPLACED, OFF_ROUTE, SILENT, SILENT_UNTIL, UPGRADE
from tests.voyages import voyage, warnings_in

STORED = Path(open_alerts.__file__).parent
RELEASE = STORED / "release-0.1.0"
BUSY_DAY_MODEL = STORED / "state-1-model-1" / "model.wakewatch"
NEWCOMER = 211_000_009


def place_in(model, lat, lon, course_deg):
    place = np.zeros(1, Place.dtype)[0]
    look_up(traffic_map_of(load_model(model)), lat, lon, np.radians(course_deg), place)
    return place


@pytest.mark.parametrize(("lat", "lon", "course_deg"), [(55.0, 5.08, 90), (55.47, 5.0883, 0)])
def test_a_lane_keeps_its_ships_course_and_speed(lat, lon, course_deg):
    place = place_in(BUSY_DAY_MODEL, lat, lon, course_deg)
    assert is_lane(place)
    assert place["passages_along"][FINE] == pytest.approx(12, rel=0.35)
    assert place["speed_along_mps"][FINE] == pytest.approx(12 * KNOT_MPS, rel=0.05)
    assert not is_stopping_place(place, FINE)
    assert not place_in(BUSY_DAY_MODEL, lat, lon, course_deg + 90)["passages_along"].any()


def test_a_ship_that_drifted_in_alert_is_remembered_but_makes_no_stopping_place():
    adrift = voyage([(1800, 12, 90), (1500, 0.8, 150)])[-1]
    place = place_in(BUSY_DAY_MODEL, adrift["lat"], adrift["lon"], 150)
    assert (place["ships_stopped"][FINE], is_stopping_place(place, FINE)) == (1, False)


@pytest.mark.parametrize(("berth", "ships"), [(open_alerts.SHIP_BERTH, 1), (open_alerts.TUG_BERTH, 0)])
def test_a_berth_is_still_a_stopping_place_for_those_who_lay_there(berth, ships):
    place = place_in(RELEASE / "model.wakewatch", *berth, 0)
    assert is_stopping_place(place, FINE)
    assert place["stopped_s"][FINE] == pytest.approx(3600, rel=0.1)
    assert (place["vessels_stopped"][FINE], place["ships_stopped"][FINE]) == (1, ships)


def test_the_default_budget_that_an_old_model_stored_gives_way_to_todays():
    model = load_model(BUSY_DAY_MODEL)
    assert budget_for(Settings(), model) == 5
    assert budget_for(Settings(alert_budget=10), model) == 10


@pytest.mark.parametrize(("version", "stored", "used"), [(1, 10.0, 5), (1, 3.0, 3), (1, 20.0, 20), (2, 10.0, 10)])
def test_a_budget_that_was_chosen_stays(monkeypatch, version, stored, used):
    model = load_model(BUSY_DAY_MODEL)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "MODEL_VERSION", version)
        packed = storage.pack_model(replace(model, about={**model.about, "alert_budget": stored}))
    assert budget_for(Settings(), storage.unpack_model(packed)) == used


def stored_vessels():
    return json.loads(gzip.decompress((RELEASE / "vessels.json.gz").read_bytes()))


def events_after_upgrade(mmsi, *more, **changes):
    pipeline = Pipeline(Settings(), load_model(RELEASE / "model.wakewatch"))
    entries = stored_vessels()["entries"]
    pipeline.vessels.restore({name.encode(): base64.b64decode(value) for name, value in entries.items()})
    return [event for event in pipeline.process(open_alerts.reports(*more, **changes)[1]) if event.mmsi == mmsi]


def seconds_after_upgrade(event):
    return event.time.timestamp() - UPGRADE


@pytest.mark.parametrize(
    ("mmsi", "kind"),
    [(ADRIFT, "drifting"), (AGROUND, "sudden_stop"), (OFF_ROUTE, "route_deviation"), (DISPLACED, "position_fault")],
)
def test_an_open_alert_lasts_as_long_as_its_cause(mmsi, kind):
    (before,) = (alert for alert in stored_vessels()["alerts"] if alert["mmsi"] == mmsi)
    assert (before["kind"], before["severity"]) == (kind, "warning")
    events = events_after_upgrade(mmsi)
    assert [alert.id for alert in warnings_in(events)] == [before["id"]]
    *meanwhile, last = own = [event for event in events if event.id == before["id"]]
    assert [event.revision - before["revision"] for event in own] == list(range(1, len(own) + 1))
    assert {event.kind for event in own} == {kind}
    assert ({event.state for event in meanwhile} - {"updated"}, last.state) == (set(), "cleared")
    assert 0 < seconds_after_upgrade(last) - CAUSE_ENDS[mmsi] < 900


def test_a_silence_that_spans_the_upgrade_is_judged():
    raised = events_after_upgrade(SILENT)[0]
    assert (raised.kind, raised.severity) == ("dark_deviation", "warning")
    assert 0 <= seconds_after_upgrade(raised) - SILENT_UNTIL < 600
    (evidence,) = raised.evidence
    assert evidence.observed - evidence.expected == pytest.approx(2400, abs=120)
    assert events_after_upgrade(SILENT, hidden_stop_s=0) == []


def test_a_turn_off_a_lane_that_the_old_release_learned_is_warned_of():
    turning_off = open_alerts.ship(NEWCOMER, [(1200, 12, 0), (1500, 12, 300)], 3600)
    warning = next(event for event in events_after_upgrade(NEWCOMER, turning_off) if event.kind == "route_deviation")
    assert warning.severity == "warning"
    assert 0 < seconds_after_upgrade(warning) - (3600 + 1200) < 600
    assert events_after_upgrade(NEWCOMER, open_alerts.ship(NEWCOMER, open_alerts.LANE, 3600)) == []


def test_every_old_setting_is_taken_and_the_retired_one_gives_a_notice(caplog):
    def check(section, given):
        for name, value in given.items():
            if isinstance(taken := getattr(section, name), Section):
                check(taken, value)
            else:
                assert taken != type(section).model_fields[name].get_default(call_default_factory=True), name

    check(load_settings(RELEASE / "settings.toml"), tomllib.loads((RELEASE / "settings.toml").read_text()))
    (notice,) = caplog.messages
    assert notice.startswith("Setting sudden_stop.within_s: No longer used.")

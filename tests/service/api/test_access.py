import logging

import pytest

from schemas.errors import UnusableInput
from schemas.settings.api import ApiSettings
from service.api.access import check_exposure
from service.api.server import listen
from service.config import load_settings
from tests.watch_station import alert

ACKNOWLEDGE = f"/v1/alerts/{alert(1).id}/acknowledge"
TOKENS = {"read_tokens": {"wall": "test-read-token"}, "operator_tokens": {"desk": "test-operator-token"}}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def test_with_tokens_every_versioned_route_needs_one(open_station):
    station = open_station(api=TOKENS)
    routes = [(method, path) for path, methods in station.get("/openapi.json")["paths"].items() for method in methods]
    for headers in ({}, bearer("test-read-toke"), {"Authorization": b"Bearer \xe9"}):
        for method, path in routes:
            response = station.http.request(method, path.replace("{", "").replace("}", ""), headers=headers)
            assert response.status_code == (401 if path.startswith("/v1") else 200), path


def test_only_an_operator_may_act_and_no_token_is_logged(open_station, caplog):
    caplog.set_level(logging.DEBUG)
    station = open_station(api=TOKENS)
    station.record(alert(1))
    reader, operator = bearer("test-read-token"), bearer("test-operator-token")
    assert [station.http.get("/v1/alerts", headers=each).status_code for each in (reader, operator)] == [200, 200]
    paths = station.get("/openapi.json")["paths"]
    writes = [(method, path) for path, methods in paths.items() for method in methods if method != "get"]
    assert len(writes) == 10
    for method, path in writes:
        known = path.replace("{id}", alert(1).id).replace("{mmsi}", "1")
        assert station.http.request(method, known, json={}, headers=reader).status_code == 403, path
    acknowledged = station.http.post(ACKNOWLEDGE, headers=operator).json()["acknowledged"]
    assert (acknowledged["by"], acknowledged["token_holder"]) == ("desk", "desk")
    assert "-token" not in caplog.text + repr(station.settings)


def test_without_tokens_another_site_cannot_act_or_read(station):
    station.record(alert(1))
    for headers in (
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1", "Sec-Fetch-Site": "same-site"},
        {"Host": "other.example", "Origin": "http://other.example", "Sec-Fetch-Site": "same-origin"},
    ):
        assert station.http.post(ACKNOWLEDGE, headers=headers).status_code == 403, headers
    assert station.http.get("/v1/alerts", headers={"Host": "other.example"}).status_code == 403
    listed = station.http.get("/v1/alerts", headers={"Origin": "https://other.example"})
    assert "access-control-allow-origin" not in listed.headers
    assert "acknowledged" not in listed.json()["items"][0]
    assert station.http.post(ACKNOWLEDGE, headers={"Origin": station.url}).status_code == 200


def test_a_listed_domain_name_is_answered(open_station):
    station = open_station(api={"allowed_hosts": ["vts.example"]})
    assert station.http.get("/v1/alerts", headers={"Host": "VTS.example:8000"}).status_code == 200


def test_an_address_beyond_loopback_needs_tokens_or_the_opt_out():
    for settings in ({}, {"host": "::1"}, {"host": "0.0.0.0", **TOKENS}, {"host": "0.0.0.0", "allow_anonymous": True}):
        check_exposure(ApiSettings(**settings))
    for host in ("0.0.0.0", "", "vts.example"):
        with pytest.raises(UnusableInput, match="with no tokens"):
            check_exposure(ApiSettings(host=host))


def test_a_token_comes_from_the_environment_and_a_bad_one_is_not_echoed(monkeypatch):
    monkeypatch.setenv("WAKEWATCH_API__OPERATOR_TOKENS__DESK", "test-operator-token")
    assert load_settings().api.operator_tokens["desk"].get_secret_value() == "test-operator-token"
    monkeypatch.setenv("WAKEWATCH_API__OPERATOR_TOKENS__DESK", "tiny")
    with pytest.raises(UnusableInput, match=r"api\.operator_tokens") as refusal:
        load_settings()
    assert "tiny" not in str(refusal.value)


def test_a_busy_port_is_named(station):
    with pytest.raises(UnusableInput, match=f"port {station.settings.api.port}: Address already in use$"):
        listen(station.settings.api)

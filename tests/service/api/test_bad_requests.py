import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance

from tests.voyages import traffic, voyage
from tests.watch_station import WatchStation, alert


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("vessels?bbox=1,2,3", "bbox"),
        ("vessels?bbox=0,60,1,50", "bbox"),
        ("vessels?bbox=nan,0,1,1", "bbox"),
        ("vessels?limit=10001", "limit"),
        ("vessels?sort=name", "sort"),
        ("vessels?status=sunk", "status"),
        ("vessels?cursor=99999999999999999999", "cursor"),
        ("vessels/ship", "mmsi"),
        ("alerts?since=yesterday", "since"),
        ("alerts?since=2021-01-02&until=2021-01-01", "since"),
        ("alerts?kind=drifting,sinking", "kind"),
        ("alerts?severty=alarm", "severty"),
        ("alerts?cursor=x", "cursor"),
        ("alerts/export?format=xls", "format"),
    ],
)
def test_a_bad_query_names_its_field(lively_station, query, field):
    response = lively_station.http.get(f"/v1/{query}")
    assert response.status_code == 422
    assert field in response.json()["detail"]


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"{}", 422, "give mmsi, kind or both"),
        (b'{"mmsi": 1, "duration_s": -1}', 422, "duration_s"),
        (b'{"mmsi": 1, "duration_s": NaN}', 422, "duration_s"),
        (b'{"mmsi": 1, "by": "\\ud800"}', 422, "by"),
        (b'{"mmsi": ', 422, "body"),
        (b'{"mmsi": 1, "by": "Ren\xe9"}', 400, "not UTF-8"),
        (b'{"note": "%b"}' % (b"x" * 20_000), 413, "over 16384 bytes"),
    ],
    ids=range(7),
)
def test_a_bad_body_is_refused_with_its_cause(lively_station, body, status, cause):
    response = lively_station.http.post("/v1/suppressions", content=body, headers={"Content-Type": "application/json"})
    assert response.status_code == status
    assert cause in response.json()["detail"]


@pytest.fixture(scope="module")
def lively_station(redis_url):
    """It knows the vessel and the alert of the OpenAPI examples."""
    with WatchStation(redis_url, "bad-requests") as station:
        station.take(traffic(voyage([(900, 12, 90)])))
        station.record(alert(1, id="5f0c9a7d31b2e48c6a10"))
        yield station


@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode))
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(lively_station, mode):
    schema = schemathesis.openapi.from_dict(lively_station.get("/openapi.json"))
    operations = [each.ok() for each in schema.exclude(path="/v1/alerts/stream").get_all_operations()]
    statuses = set()
    for operation in operations:
        takes_input = bool(operation.query or operation.body)
        if mode.is_negative and not takes_input:
            continue

        is_costly = operation.path in ("/v1/map/land", "/v1/alerts/{id}/report")

        @settings(max_examples=4 if is_costly else 20, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
        @given(operation.as_strategy(generation_mode=mode))
        def call(case):
            known = {"mmsi": 211000001, "id": "5f0c9a7d31b2e48c6a10"}
            if case.operation.query or case.operation.body:  # so that they reach the route's own code
                case.path_parameters = {name: known[name] for name in case.path_parameters or {}}
            checks = [not_a_server_error, response_schema_conformance]
            statuses.add(case.call_and_validate(base_url=lively_station.url, checks=checks).status_code)

        call()
    assert statuses >= ({422} if mode.is_negative else {200, 201, 404})

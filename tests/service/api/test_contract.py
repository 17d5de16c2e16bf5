import json
from pathlib import Path

import jsonschema_rs
import pytest

from service.api.contract import documents
from tests.servers.processes import wait_until
from tests.voyages import START, traffic, voyage

PUBLISHED = Path(__file__).parents[3] / "docs" / "contract"


@pytest.mark.parametrize("name", documents())
def test_the_published_contract_has_not_drifted_from_the_models(name):
    published = json.loads((PUBLISHED / name).read_text())
    assert published == documents()[name], "run: python -m service.api.contract docs/contract"


def test_real_events_and_actions_fit_the_published_schema(station):
    schema = json.loads((PUBLISHED / "alert-event.schema.json").read_text())
    validator = jsonschema_rs.validator_for(schema, validate_formats=True)
    events = station.take(traffic(voyage([(900, 10, 0)]), voyage([(900, 10, 0)], lat=56.0, start=START + 45)))
    station.http.post(f"/v1/alerts/{events[0].id}/acknowledge").raise_for_status()
    [(_, action)] = wait_until(lambda: station.published, "the action", 10)
    for record in (action, *(event.model_dump_json() for event in events)):
        validator.validate(json.loads(record))
    assert not validator.is_valid(json.loads(action) | {"severity": "grave"})


def test_the_service_describes_the_topics_of_its_own_namespace(open_station):
    channels = open_station(stream={"namespace": "north"}).get("/asyncapi.json")["channels"]
    assert [channel["address"] for channel in channels.values()] == ["north.raw", "north.alerts", "north.rejected"]

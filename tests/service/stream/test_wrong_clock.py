from datetime import datetime

import pytest

from tests.service.ingest.traffic import START
from tests.wrong_clocks import END_S, SHIPS, YEAR_S, misdated_lines


@pytest.mark.parametrize("lasting_s", [20, 600])
def test_ships_move_on_after_their_receivers_clock_was_a_year_ahead(rig, lasting_s):
    service = rig.serve().ready()
    rig.publish((b"receiver", line.encode()) for line in misdated_lines(YEAR_S, lasting_s))
    rig.drain()
    times = {service.get(f"/v1/vessels/{mmsi}").json()["position"]["time"] for mmsi in SHIPS}
    assert [datetime.fromisoformat(time).timestamp() for time in times] == [START + END_S - 10]
    open_alerts = service.get("/v1/alerts?state=raised&state=updated&severity=alarm").json()["items"]
    assert [alert["kind"] for alert in open_alerts] == ["distress"]
    assert datetime.fromisoformat(open_alerts[0]["time"]).timestamp() < START + END_S

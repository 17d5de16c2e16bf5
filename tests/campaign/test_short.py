import random

from detectors.core.knowledge import Knowledge
from service.offline.models import load_model, save_model
from tests.busy_day import Undisturbed, busy_day_nmea
from tests.campaign.rounds import Round


def test_a_short_campaign_on_invented_traffic(kafka_server, tmp_path):
    """The broker is shared, so it is spared."""
    (path := tmp_path / "day.nmea").write_bytes(busy_day_nmea())
    save_model(Knowledge(), model := tmp_path / "empty.model")
    with Round([kafka_server], "single", Undisturbed(path, load_model(model)), model, tmp_path, random.Random(1)) as it:
        result = it.play(6, lossy=False, allowed=lambda fault: fault.target != "kafka")
    assert not result.failures
    assert result.faults.total() >= 12 and result.intact == result.expected > 0

from detectors.core.geodesy import METRES_PER_DEGREE
from schemas.units import KNOT_MPS
from tests.service.ingest.traffic import START, position, route, sentence, tag
from tests.voyages import alerts_for


def test_a_ship_whose_sentences_say_position_not_available_is_warned_of():
    def line(second):
        lat = 55.0 + 12 * KNOT_MPS * second / METRES_PER_DEGREE
        said = position(lat=lat, sog=12, cog=0) if second < 900 else position(lat=91, lon=181, sog=102.3, cog=360)
        return tag(f"c:{START + second}") + sentence(said)

    alerts = alerts_for(route(*map(line, range(0, 3600, 10))).reports)
    assert [(alert.kind, alert.severity) for alert in alerts] == [("position_fault", "warning")]
    assert "went on transmitting, with no position" in alerts[0].summary

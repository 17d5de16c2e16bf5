import pytest
import shapely

from tests.charts import feature, write_chart
from tests.voyages import alerts_for, traffic, voyage


@pytest.mark.parametrize(
    ("course", "ship_type", "severities"),
    [
        (180, 70, ["warning"]),
        (150, 80, ["warning"]),
        (180, 30, ["info"]),
        (0, 70, []),
        (90, 70, []),
        (120, 70, []),
        (20, 70, []),
    ],
)
def test_only_sailing_against_the_lane_is_the_wrong_way(tmp_path, course, ship_type, severities):
    lane = feature(shapely.box(-2000, -9000, 2000, 9000), object="TSSLPT", ORIENT=0, name="Northbound")
    ship = voyage([(500, 12, course)], ship_type=ship_type)
    alerts = alerts_for(traffic(ship), chart=[write_chart(tmp_path / "a.geojson", lane)])
    assert [(each.kind, each.severity) for each in alerts] == [("wrong_way", each) for each in severities]
    assert all("(Northbound)" in each.summary and "runs 000°" in each.summary for each in alerts)

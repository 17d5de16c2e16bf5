import shapely

from detectors.core.geodesy import displacement_m
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from schemas.reports import POSITION
from service.offline.evaluation import Baseline, evaluate
from service.offline.staging.incidents import CHART_CASES
from tests.charts import LAT, LON, feature, land, place, sea, write_chart
from tests.voyages import traffic, voyage


def test_incidents_are_staged_on_the_chart_and_their_notice_is_reported(tmp_path):
    chart = write_chart(
        tmp_path / "a.geojson",
        sea(),
        *(land(shapely.box(west, -12_000, west + 9000, 12_000)) for west in (-11_000, 2000)),
        feature(shapely.LineString([(-2000, 9000), (2000, 9000)]), OBJL=22),
        feature(shapely.Point(700, 3000), OBJL=87),
        feature(shapely.box(-400, -12_000, 400, 12_000), OBJL=148, ORIENT=0),
    )
    settings, staged = Settings(chart=[chart]), []
    ship = voyage([(3600, 10, 0)], length_m=150, interval_s=30, **place(0, -10_000))
    baseline = Baseline.run(traffic(ship, until=ship["time"][-1] + 7200), settings, Knowledge())
    assert not baseline.first_warnings()
    result = evaluate(
        baseline, settings, Knowledge(), count=3, cases=CHART_CASES, on_trials=lambda each, _: staged.extend(each)
    )
    cases = {each.case: each for each in result.cases}
    assert all(cases[name].staged for name in ("shoal_ahead", "structure_ahead", "trailed_anchor", "against_lane"))
    assert cases["against_lane"].rate == 1.0
    assert cases["shoal_ahead"].median_notice_s > 120
    for incident in (each for each in staged if each.case.name == "shoal_ahead"):
        last = incident.staged.reports[incident.staged.reports["kind"] == POSITION][-1]
        assert 1700 < abs(displacement_m(LAT, LON, last["lat"], last["lon"])[0]) < 2000

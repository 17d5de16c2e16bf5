import pytest

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from service.offline.model_fit import FitWatch
from service.offline.pipeline import Pipeline
from tests.voyages import START, traffic, voyage


@pytest.fixture(scope="module")
def model():
    pipeline = Pipeline(Settings())
    pipeline.process(traffic(voyage([(1800, 12, 90)]), until=START + 2 * 3600))
    return Knowledge(pipeline.knowledge.tallies, about={"findings": []})


@pytest.mark.parametrize(("degrees_north", "times_said"), [(0, 0), (0.05, 0), (2, 1)])
def test_a_model_of_other_waters_is_pointed_out_once(model, caplog, degrees_north, times_said):
    reports, watch = traffic(voyage([(1800, 12, 90)])), FitWatch()
    reports["lat"] += degrees_north
    for _ in range(9):
        watch.note(model, reports)
    assert len(caplog.messages) == times_said
    assert all("trained on other waters, around 55.0°N" in said and "119 nm" in said for said in caplog.messages)


def test_a_cold_start_fits_anywhere(caplog):
    FitWatch().note(Knowledge(), traffic(voyage([(1800, 12, 90)])), enough=1)
    assert caplog.messages == []

import pytest

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from service.offline.model_fit import FitWatch
from service.offline.models import save_model
from service.offline.pipeline import Pipeline
from tests.servers.rig import Rig
from tests.service.offline.test_commands import wakewatch, write_table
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


def test_evaluate_and_serve_point_it_out(model, tmp_path):
    save_model(model, path := tmp_path / "model")
    write_table(table := tmp_path / "north.csv", voyage([(3600, 12, 90)], lat=57.0)[1:])
    evaluated = wakewatch("evaluate", table, "--model", path, "--count", 1)
    assert evaluated.stderr.count("trained on other waters") == 1
    with Rig(None, None, "ais", tmp_path, data_dir=tmp_path / "data") as rig:
        service = rig.serve("--source", table, "--model", path).says("The source has ended")
        assert service.log().count("trained on other waters") == 1


def test_a_cold_start_fits_anywhere(caplog):
    FitWatch().note(Knowledge(), traffic(voyage([(1800, 12, 90)])), enough=1)
    assert caplog.messages == []

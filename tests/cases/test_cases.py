import pytest

from tests.cases.check import cases_of, check


@pytest.mark.parametrize("name", cases_of("input"))
def test_input(name):
    check(name)


@pytest.mark.parametrize("name", cases_of("distress"))
def test_distress_and_lost_positions(name):
    check(name)

import pytest

from tests.cases.check import cases_of, check


@pytest.mark.parametrize("name", cases_of("input"))
def test_input(name):
    check(name)

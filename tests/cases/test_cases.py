import pytest

from tests.cases.check import CASES, check


@pytest.mark.parametrize("name", CASES, ids=[f"{case['group']}-{name}" for name, case in CASES.items()])
def test_the_result_is_as_expected(name):
    """`-k distress-` runs one group."""
    check(name)

import pytest

from service.ingest.counts import BadLine
from service.ingest.times import Calendar

THEN = 1_600_000_000


@pytest.mark.parametrize(
    "text",
    [
        "2020-09-13T12:26:40Z",
        "2020-09-13 14:26:40",
        "2020-09-13 12:26:40 UTC",
        "2020-09-13 08:26:40.000-0400",
        "2020/9/13 14:26:40",
        "13/09/2020 14:26:40",
        "9/13/20 2:26:40 PM",
        "13.09.2020 14.26.40",
        "13-Sep-2020 14:26:40",
        "September 13th, 2020 14:26:40",
        "Sun, 13 Sep 2020 12:26:40 GMT",
        "20200913T142640",
        "20200913142640",
        "1600000000",
        "1600000000.0",
        "1600000000000",
        "1.600000000E+09",
        "44087.60185185",
    ],
)
def test_the_usual_spellings_give_one_time(text):
    assert Calendar("Europe/Paris", None).read(text) == THEN


@pytest.mark.parametrize(
    ("zone", "text"),
    [
        ("UTC", "2020-09-13 14:26:40 CEST"),
        ("UTC", "9/13/2020 8:26:40 AM (EDT)"),
        ("UTC", "2020-09-13 14:26:40 Europe/Oslo"),
        ("UTC", "2020-09-13 14:26:40 UTC +02:00"),
        ("UTC", "20200913T142640+0200"),
        ("UTC", "2020-09-13 12:26:40 rx/a"),
        ("Europe/Paris", "2020-09-13 06:26:40 CST"),
        ("Asia/Shanghai", "2020-09-13 20:26:40 CST"),
    ],
)
def test_a_zone_that_is_stated_is_believed(zone, text):
    assert Calendar(zone, None).read(text) == THEN


@pytest.mark.parametrize("text", ["2020-09-13", "12:26:40", "1.6E+09", "1970-01-01T00:00:00", "9999-12-31 23:59:59"])
def test_what_is_not_a_likely_instant_is_refused(text):
    with pytest.raises(BadLine):
        Calendar("UTC", None).read(text)

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from detectors.pattern.schedule import blend_at, boundaries_of, clock_changes, regime_names, week_second
from detectors.pattern.settings import DEFAULT_SCHEDULE, PatternSettings

NAMES = regime_names(DEFAULT_SCHEDULE)


def shares_at(day, hour):
    regime, other, share = blend_at(boundaries_of(DEFAULT_SCHEDULE, 3600.0), (24 * day + hour) * 3600.0)
    return {NAMES[regime]: 1 - share} | ({NAMES[other]: share} if share else {})


def test_models_blend_linearly_across_a_boundary_and_the_end_of_the_week():
    assert shares_at(0, 12) == {"midday": 1.0}
    assert shares_at(5, 12) == {"weekend": 1.0}
    assert shares_at(1, 4.75) == {"night": 0.75, "morning": 0.25}
    assert shares_at(1, 5.25) == {"night": 0.25, "morning": 0.75}
    assert shares_at(6, 23.75) == {"evening": 0.75, "night": 0.25}


@pytest.mark.parametrize("zone", ["Europe/Paris", "America/New_York", "Australia/Lord_Howe", "Asia/Kolkata"])
def test_local_time_follows_daylight_saving(zone):
    for time in [*range(1_577_836_800, 1_640_995_200, 86_400 + 3607), 1_585_443_599, 1_585_443_600]:
        local = datetime.fromtimestamp(time, ZoneInfo(zone))
        expected = ((local.weekday() * 24 + local.hour) * 60 + local.minute) * 60 + local.second
        assert week_second(clock_changes(zone), 0.0, float(time)) == expected


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"schedule": [{"name": "a", "start": "06:00"}, {"name": "b", "start": "06:00"}]}, "two periods start on"),
        ({"schedule": [{"name": str(hour), "start": f"0{hour}:00"} for hour in range(9)]}, "at most 8"),
        ({"schedule": [{"name": "a", "start": "06:00Z"}]}, "no offset"),
        ({"timezone": "Mars/Olympus"}, "not a time zone"),
    ],
)
def test_an_unusable_schedule_is_refused_with_its_cause(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        PatternSettings(**settings)

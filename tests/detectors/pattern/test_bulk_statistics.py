import numpy as np
import pytest
from scipy.stats import beta, nbinom

from detectors.pattern import switching
from detectors.pattern.bulk import EXCESS, MISSING, PValues, lane_false_alarm_rate, tail_probability
from detectors.pattern.model import trained_in
from detectors.pattern.schedule import boundaries_of
from detectors.pattern.settings import Period
from detectors.pattern.switching import Step
from tests.detectors.pattern import harbour


@pytest.mark.parametrize(("count", "expected"), [(0, 14.0), (3, 20.0), (40, 12.0), (900, 400.0), (100, 400.0)])
def test_tails_are_negative_binomial(count, expected):
    law = nbinom(25, 25 / (25 + expected))
    side, tail = (MISSING, law.cdf(count)) if count < expected else (EXCESS, law.sf(count - 1))
    assert tail_probability(float(count), expected, 1 / 25, side) == pytest.approx(tail, rel=1e-6)


def test_eq_5_shares_the_false_alarm_rate_among_lanes():
    none_yet = np.zeros(1, PValues.dtype)[0]
    assert lane_false_alarm_rate(0.01, 50, none_yet, MISSING) == pytest.approx(1 - 0.99 ** (1 / 50))


@pytest.mark.parametrize("side", [MISSING, EXCESS])
def test_the_beta_correction_restores_the_rate_when_p_values_are_not_uniform(side):
    p_values = beta(0.5, 0.7).rvs(200_000, random_state=0)
    recent = np.array([(len(p_values), p_values.sum(), (p_values**2).sum())], PValues.dtype)[0]
    tails = p_values if side == MISSING else 1 - p_values
    assert np.mean(tails < 0.01) > 0.02
    assert np.mean(tails < lane_false_alarm_rate(0.01, 1, recent, side)) == pytest.approx(0.01, rel=0.15)


def test_a_ship_counts_as_one_passage_however_many_segments_it_has():
    lanes = trained_in(harbour.model()).lanes[:-1]
    through = lanes[(np.abs(lanes["lon"]) < 0.01) & np.isnan(lanes["course_rad"])]
    assert through["passages"].max() == pytest.approx(6 * 72, rel=0.05)


@pytest.mark.parametrize(
    ("fits", "changed_s_ago", "step", "chosen"),
    [
        ([0.5, -3, -3, -3], 0, Step.ACTIVE_FITS, 0),
        ([0.5, -3, 0.4, -3], 0, Step.SCHEDULED, 2),
        ([-3, 0.9, 0.1, -3], 0, Step.SCHEDULED, 2),
        ([-3, 0.1, -3, 0.9], 0, Step.SUCCESSOR, 1),
        ([-3, -3, -3, 0.1], 3600, Step.PREVIOUS, 3),
        ([-3, -3, -3, 0.1], 86_400, Step.LEAST_BAD, 3),
        ([-3, -2, -3, -4], 0, Step.LEAST_BAD, 1),
    ],
)
def test_switching_takes_the_papers_steps_in_order(fits, changed_s_ago, step, chosen):
    boundaries = boundaries_of([Period(name=str(hour), start=f"0{hour}:00") for hour in range(4)], 0.0)
    state = np.zeros(1, switching.Regimes.dtype)[0]
    state["previous"] = 3
    assert switching.switch(state, np.r_[fits, [-np.inf] * 4], -1.0, 2, boundaries, changed_s_ago) == step
    assert state["active"] == chosen

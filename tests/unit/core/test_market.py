"""Reading a market's settings, and refusing those that do not hold together."""

from decimal import Decimal

import pytest

from sluss_core.bids import Product
from sluss_core.intervals import HOUR, MINUTE, QUARTER, Interval
from sluss_core.power import KW, MW
from sluss_core.reasons import Refused
from sluss_core.tariff import Excess
from tests.harness import small_market, utc


def test_a_product_keeps_the_defaults_that_the_file_leaves_out():
    terms = small_market(products={"mfrr": {"minimum": "500 kW"}}).products[Product.MFRR]
    assert (terms.minimum_w, terms.full_activation_time) == (500 * KW, 12.5 * MINUTE)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"gates": {"mfrr_closes": 45}}, "gates.mfrr_closes: must be a duration"),
        ({"gates": {"mfr_closes": "45 min"}}, "gates.mfr_closes: is not a known field"),
        ({"products": {"mfrr": {"minimum": 1}}}, "minimum: must be a power"),
        ({"operator": "alfa"}, 'alfa must be listed under [[parties]] with role = "operator"'),
        ({"areas": [{"id": "a", "eic": "A", "zone": "NO1"}]}, "none of SE1, SE2, SE3, SE4"),
        ({"flexibility": {"period": "7 min"}}, "must divide an hour"),
    ],
)
def test_a_faulty_setting_is_refused_by_name(settings, words):
    with pytest.raises(Refused) as refused:
        small_market(**settings)
    assert words in str(refused.value)


def fee(excesses):
    market = small_market()
    return market.tariff.day_fee(market.areas[0].substations[0], excesses)


def hour(number):
    return Interval.of(utc("2027-01-14T00:00") + number * HOUR, HOUR)


def test_overrun_hours_climb_the_published_ladder_and_stay_on_its_last_step():
    day = fee(Excess(hour(h), mw * MW) for h, mw in enumerate([1, -5, 2, 3, 4]))
    assert day.amount == 1 * 560 + 2 * 1400 + 3 * 2800 + 4 * 2800
    assert (day.overrun_hours, day.overrun_mwh) == (4, 10)


def test_quarters_of_one_clock_hour_share_a_step():
    assert fee(Excess(q, MW) for q in hour(0).periods(QUARTER)).amount == 560


def test_a_temporary_subscription_pays_the_usage_fee_as_far_as_it_reaches():
    day = fee([Excess(hour(0), 2 * MW, 3 * MW), Excess(hour(1), 5 * MW, 3 * MW)])
    assert day.amount == Decimal(2 * 250 + 3 * 250 + 2 * 560)

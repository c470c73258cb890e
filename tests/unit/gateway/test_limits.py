"""The rate limit, and the gateway's settings."""

import pytest

from sluss_core.reasons import Refused
from sluss_gateway.limits import RateLimit, TooFast
from sluss_gateway.settings import GatewaySettings
from sluss_runtime.environment import read_environment
from tests.unit.gateway.stand_ins import Wall


def passed(limit, attempts):
    for count in range(attempts):
        try:
            limit.count("alfa")
        except TooFast:
            return count
    return attempts


@pytest.mark.parametrize("per_minute", [1, 6, 6000])
def test_bucket_holds_a_minutes_requests_and_refills_evenly(per_minute):
    timer = Wall(1000.0)
    limit = RateLimit(per_minute, timer)
    assert passed(limit, 10_000) == per_minute
    timer.now += 30
    assert passed(limit, 10_000) == per_minute // 2
    timer.now += 3600
    assert passed(limit, 10_000) == per_minute


@pytest.mark.parametrize(
    ("operator", "exchange", "fault"),
    [
        ("", "", "SLUSS_OPERATOR_TOKEN: is missing"),
        ("hunter2", "", "SLUSS_OPERATOR_TOKEN: must be at least 16"),
        ("hunter2-hunter2-hunter2", "hunter2-hunter2-hunter2", "must differ"),
    ],
)
def test_gateway_needs_a_strong_token_and_never_quotes_it(monkeypatch, operator, exchange, fault):
    monkeypatch.setenv("SLUSS_OPERATOR_TOKEN", operator)
    monkeypatch.setenv("SLUSS_EXCHANGE_TOKEN", exchange)
    with pytest.raises(Refused, match=fault) as refused:
        read_environment(GatewaySettings)
    assert "hunter2" not in str(refused.value)

"""Settings of the intraday adapter."""

from datetime import timedelta

from pydantic import Field

from sluss_core.settings.base import Duration, Settings


class ExchangeSettings(Settings):
    order_lifetime: Duration = Field(default=timedelta(seconds=30), ge=timedelta(seconds=2))
    """A fill-or-kill order that has not reached the exchange in this time is void."""

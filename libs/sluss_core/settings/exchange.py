"""Settings of the intraday adapter."""

from sluss_core.settings.base import Settings


class ExchangeSettings(Settings):
    pass

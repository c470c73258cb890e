"""Settings of the TSO's mFRR and congestion market."""

from sluss_core.intervals import QUARTER
from sluss_core.settings.base import Currency, Duration, Settings


class BalancingSettings(Settings):
    currency: Currency = "EUR"
    period: Duration = QUARTER

"""Settings of the DSOs' flexibility market."""

from sluss_core.intervals import HOUR
from sluss_core.settings.base import Currency, Duration, Settings


class FlexibilitySettings(Settings):
    currency: Currency = "SEK"
    period: Duration = HOUR

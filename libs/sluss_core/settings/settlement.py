"""Settings of settlement."""

from sluss_core.settings.base import Settings


class SettlementSettings(Settings):
    pass

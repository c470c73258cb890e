"""Settings of the register and of grid qualification."""

from sluss_core.settings.base import Settings


class QualificationSettings(Settings):
    pass

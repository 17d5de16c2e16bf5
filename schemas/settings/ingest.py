"""Settings for reading AIS."""

from schemas.settings.section import Section


class InputSettings(Section):
    pass

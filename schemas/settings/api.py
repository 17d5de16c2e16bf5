"""Settings for the API and the console."""

from schemas.settings.section import Section


class ApiSettings(Section):
    pass

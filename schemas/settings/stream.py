"""Settings for the connections to Kafka and Redis, and for running the stages."""

from schemas.settings.section import Section


class StreamSettings(Section):
    pass

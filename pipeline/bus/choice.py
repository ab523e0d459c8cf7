"""The bus that the settings select."""

from pipeline.bus.embedded import LOG_FILE, EmbeddedLog
from pipeline.bus.interface import Bus
from pipeline.settings.loading import Settings
from schemas.errors import BadInputError


def bus_of(settings: Settings, *, read_only: bool = False) -> Bus:
    """With `read_only`, opening it creates nothing and deletes nothing."""
    if settings.kafka:
        from pipeline.bus.kafka import KafkaBus  # Slow to load.

        return KafkaBus(settings, read_only=read_only)
    if read_only and not (settings.folder / LOG_FILE).exists():
        raise BadInputError(
            f"There is no log in {settings.folder}. Give the --data-dir that the trips were planned with, "
            "or set TRIPICS_KAFKA."
        )
    return EmbeddedLog(
        settings.folder, prefix=settings.topic_prefix, retention_hours=None if read_only else settings.retention_hours
    )

"""Checks on gauge records."""

FULL_REGISTERS = (9999.0, 32767.0, 65535.0, 6553.5, 6523.6)  # what loggers write when they fail


def world_record_mm(seconds: float) -> float:
    """The envelope of the greatest rain depths measured anywhere (Jennings, 1950)."""
    return 422 * (seconds / 3600) ** 0.475

"""The calendar of a run that has no demand of its own, and so takes place now."""

import logging
from datetime import datetime
from zoneinfo import ZoneInfo

import tzlocal

from odt_stream.formats.tables.times import Calendar

log = logging.getLogger(__name__)


def today(zone_name: str | None, unix_s: float) -> tuple[Calendar, int]:
    """The calendar that starts on the day of this moment, and the moment's time in it."""
    try:
        zone = ZoneInfo(zone_name or tzlocal.get_localzone_name() or "")
    except (KeyError, ValueError, OSError):
        zone = None
    now = datetime.fromtimestamp(unix_s).astimezone(zone)
    if zone is None:
        log.warning(
            "This computer's time zone has no name, so the run stays at UTC%s even if the clocks "
            "change. Pass --timezone.",
            f"{now:%z}",
        )
    calendar = Calendar(now.replace(hour=0, minute=0, second=0, microsecond=0, fold=0))
    return calendar, calendar.time_ms(now)

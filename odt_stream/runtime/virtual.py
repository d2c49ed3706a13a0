"""Virtual time: agents run in one process, as fast as they can, and messages take no time."""

import gc
from collections.abc import Callable

from odt_stream.model.units import NEVER
from odt_stream.runtime.scheduler import EventScheduler

# Agents make many objects and no cycles, so at its usual rate the collector only costs time.
_OBJECTS_PER_COLLECTION = 100_000


def run_virtual(scheduler: EventScheduler, should_stop: Callable[[], bool] = lambda: False) -> None:
    """Run until nobody has anything left to do, or until `should_stop` says so."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        scheduler.start()
        scheduler.deliver_at_once()
        while scheduler.next_alarm_ms != NEVER:
            if should_stop():
                scheduler.stop()
                return
            scheduler.fire_alarms()
            scheduler.deliver_at_once()
    finally:
        gc.set_threshold(*usual)

"""Settings as rows of a table, under the names that a scenario file gives them."""

from collections.abc import Mapping, Sequence
from typing import Any

from odt_stream.evaluation.pages.charts import plain
from odt_stream.scenario.settings import FEEDER_SETTINGS

_SECONDS = ("dwell", "max_wait", "max_delay", "auction", "retry", "radio_period")
_FEEDER_SECONDS = ("first_mile_bound", "lead_time", "transfer_buffer")
_METRES = ("range", "radius", "first_mile_walk")
_UNITS = dict.fromkeys((*_SECONDS, *_FEEDER_SECONDS), " s") | dict.fromkeys(_METRES, " m")


def setting_rows(settings: Sequence[Mapping[str, Any]]) -> list[tuple[str, list[str]]]:
    """A row for each setting that bears on results, with a value for each run."""
    has_feeder = any(values.get("airport") for values in settings)
    idle = {"report", *(() if has_feeder else FEEDER_SETTINGS)}
    names = dict.fromkeys(name for values in settings for name in values if name not in idle)
    rows = [(name, [_text(name, values.get(name)) for values in settings]) for name in names]
    return [(name, texts) for name, texts in rows if any(texts)]


def _text(name: str, value: Any) -> str:
    if value is None or value == []:
        return "unlimited" if name == "range" else ""
    if isinstance(value, list):
        return ", ".join(value)
    return (plain(value) if isinstance(value, float) else str(value)) + _UNITS.get(name, "")

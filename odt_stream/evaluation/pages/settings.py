"""Settings as rows of a table, under the names that a scenario file gives them."""

from collections.abc import Mapping, Sequence
from typing import Any

from odt_stream.evaluation.pages.charts import plain
from odt_stream.scenario.settings import FAULT_SETTINGS, FEEDER_SETTINGS, Settings

_SECONDS = (
    *("dwell", "max_wait", "max_delay", "auction", "retry", "radio_period", "replan_period"),
    *("first_mile_bound", "lead_time", "transfer_buffer", "latency", "outage", "clock_skew"),
)
_METRES = ("range", "radius", "first_mile_walk")
_UNITS = dict.fromkeys(_SECONDS, " s") | dict.fromkeys(_METRES, " m") | {"dpop_memory": " MB"}
_ONLY_IF_CHANGED = (*FAULT_SETTINGS, "replan", "replan_period", "reauction")


def setting_rows(settings: Sequence[Mapping[str, Any]]) -> list[tuple[str, list[str]]]:
    """A row for each setting that bears on results, with a value for each run."""
    has_feeder = any(values.get("airport") for values in settings)
    idle = {"report", *(() if has_feeder else FEEDER_SETTINGS)}
    for name in _ONLY_IF_CHANGED:
        usual = Settings.model_fields[name].default
        if all(values.get(name, usual) == usual for values in settings):
            idle.add(name)
    names = dict.fromkeys(name for values in settings for name in values if name not in idle)
    rows = [(name, [_text(name, values.get(name)) for values in settings]) for name in names]
    return [(name, texts) for name, texts in rows if any(texts)]


def _text(name: str, value: Any) -> str:
    if value is None or value == []:
        return "unlimited" if name == "range" else ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(value)
    return (plain(value) if isinstance(value, float) else str(value)) + _UNITS.get(name, "")

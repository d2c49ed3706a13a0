"""Settings as rows of a table, under the names that a scenario file gives them."""

from collections.abc import Mapping, Sequence
from typing import Any

from odt_stream.evaluation.pages.charts import plain

_SECONDS = ("dwell", "max_wait", "max_delay", "auction", "retry", "radio_period")
_UNITS = dict.fromkeys(_SECONDS, " s") | {"range": " m"}


def setting_rows(settings: Sequence[Mapping[str, Any]]) -> list[tuple[str, list[str]]]:
    """A row for each setting that bears on results, with a value for each run."""
    names = dict.fromkeys(name for values in settings for name in values if name != "report")
    rows = [(name, [_text(name, values.get(name)) for values in settings]) for name in names]
    return [(name, texts) for name, texts in rows if any(texts)]


def _text(name: str, value: Any) -> str:
    if value is None or value == []:
        return "unlimited" if name == "range" else ""
    if isinstance(value, list):
        return ", ".join(value)
    return (plain(value) if isinstance(value, float) else str(value)) + _UNITS.get(name, "")

"""Settings as rows of a table, under the names that a scenario file gives them."""

from collections.abc import Collection, Sequence
from typing import Any

from odt_stream.evaluation.pages.charts import plain
from odt_stream.model.settings import Setting
from odt_stream.scenario.settings import Settings


def setting_rows(
    runs: Sequence[Settings], hidden: Collection[str] = ()
) -> list[tuple[str, list[str]]]:
    """A row for each setting that bears on results, with a value for each run."""
    values, written, rows = [run.values() for run in runs], [run.as_json() for run in runs], []
    for name, declared in runs[0].declared.items():
        is_changed = any(each[name] != declared.default for each in values)
        if is_changed or any(run.of(declared.group).is_in_use() for run in runs):
            rows.append((name, [_text(declared, each[name]) for each in written]))
    return [(name, texts) for name, texts in rows if any(texts) and name not in (*hidden, "report")]


def _text(declared: Setting, value: Any) -> str:
    if value is None or value == []:
        return "unlimited" if declared.name == "range" else ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(value)
    return (plain(value) if isinstance(value, float) else str(value)) + declared.unit

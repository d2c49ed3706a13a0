"""The values of each setting that a sweep varies, from the lists that a user writes."""

import csv
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, get_args

from odt_stream.formats.tables.table import column_name
from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.model.settings import Setting
from odt_stream.scenario.setting_groups import declared_settings
from odt_stream.scenario.settings import Settings

NOT_SET = "none"

_MAX_STEPS = 10_000
_STEPS = re.compile(r"\s*:\s*".join([r"(\d{1,15}(?:\.\d+)?)"] * 3))


def read_axes(
    flags: Mapping[str, str], vary: Sequence[str], services: Services
) -> dict[str, list[Any]]:
    """`flags` has the lists of `--vehicles` and its like. Settings check the values later."""
    declared = declared_settings(services)
    axes = {name: _values(declared[name], text, f"--{name}") for name, text in flags.items()}
    for each in vary:
        written, equals, text = each.partition("=")
        name = column_name(written.strip().removeprefix("--"))
        if not (name and equals):
            raise InputError(f'--vary has "{each}". Write NAME=A,B,C, like max_wait=300,600.')
        if name not in declared:
            Settings.checked({name: text}, services, "--vary: ")
        if name in axes:
            raise InputError(f"{name} is varied twice. Give all its values in one list.")
        axes[name] = _values(declared[name], text, f"--vary {name}")
    return axes


def checked_values(name: str, given: Sequence[Any], services: Services) -> list[Any]:
    """Without repeats, and as JSON has them. A repeatable setting has one item in each cell."""
    values = []
    for value in given:
        checked = Settings.checked({name: value}, services).as_json()[name]
        if isinstance(checked, list):
            checked = str(value) if checked else None
        values.append(checked)
    return list(dict.fromkeys(values))


def _values(setting: Setting, text: str, where: str) -> list[Any]:
    is_number = not {int, float}.isdisjoint(get_args(setting.annotation) or [setting.annotation])
    try:
        items = next(csv.reader([text], skipinitialspace=True, strict=True)) or [""]
    except csv.Error:
        raise InputError(f"{where} has a stray quote or line break in {text!r}.") from None
    values: list[Any] = []
    for item in map(str.strip, items):
        if not item:
            raise InputError(f'{where} has an empty value. For "not set", write {NOT_SET}.')
        if item.lower() == NOT_SET and NOT_SET not in setting.choices:
            values.append(setting.default)
        elif (setting.name, item) == ("range", "unlimited"):
            values.append(None)
        elif is_number and ":" in item:
            values += _steps(item, where)
        else:
            values.append(item)
    return values


def _steps(item: str, where: str) -> list[int | float]:
    """Decimals are added exactly, so that 1:1.3:0.1 ends on 1.3."""
    parts = _STEPS.fullmatch(item)
    first, last, step = map(Decimal, parts.groups() if parts else "000")
    if step <= 0 or not first <= last < first + step * _MAX_STEPS:
        raise InputError(f'{where} has "{item}". Write FIRST:LAST:STEP, like 40:100:20.')
    values = (first + n * step for n in range(int((last - first) // step) + 1))
    return [int(value) if value == int(value) else float(value) for value in values]

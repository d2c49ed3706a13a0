"""Writes the tables of settings in formats.md from their declarations."""

import re
from itertools import groupby
from pathlib import Path

from odt_stream.model.settings import Setting
from odt_stream.scenario.setting_groups import declared_settings
from odt_stream.services import SERVICES

PAGE = Path(__file__).with_name("formats.md")
COMMAND = "python docs/settings_table.py"
_BEGIN = f"<!-- From here to the next comment, `{COMMAND}` writes the page. -->\n"
_END = "<!-- End of the generated tables. -->\n"
_NO_PRACTICAL_LIMIT = 1e5


def up_to_date(page: str) -> str:
    """The page with its tables written afresh."""
    lines = [page[: page.index(_BEGIN)] + _BEGIN.rstrip()]
    for group, settings in groupby(declared_settings(SERVICES).values(), lambda each: each.group):
        lines += ["", f"### {group.title}", "", "| Setting | Value | Default | Meaning |"]
        lines += ["|---|---|---|---|", *map(_row, settings)]
    return "\n".join([*lines, "", page[page.index(_END) :]])


def _row(setting: Setting) -> str:
    meaning = re.sub(r"--[a-z-]+", r"`\g<0>`", setting.help)
    if setting.flag is None:
        meaning += " It has no flag."
    elif setting.flag:
        meaning += f" Its flags are `{setting.flag.replace('/', '` and `')}`."
    cells = f"`{setting.name}`", _value(setting), setting.default_text, meaning
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _value(setting: Setting) -> str:
    if not setting.placeholder:
        return "yes or no"
    most = setting.limits.get("le", _NO_PRACTICAL_LIMIT)
    return f"`{setting.placeholder}`" + (f", up to {most:,g}" if most < _NO_PRACTICAL_LIMIT else "")


if __name__ == "__main__":
    PAGE.write_text(up_to_date(PAGE.read_text("utf-8")), "utf-8")

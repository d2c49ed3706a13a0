"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(panel: str, placeholder: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=placeholder, help=text, rich_help_panel=panel, **more)


Json = Annotated[bool, typer.Option("--json", help="Print only JSON on stdout.")]
Scenario = Annotated[
    Path | None,
    typer.Argument(
        help="A scenario file, a Li & Lim or Cordeau file, or a run folder. Flags override it."
    ),
]

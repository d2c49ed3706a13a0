"""How the core and the services declare commands, and how those get their flags."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from odt_stream.model.services import Services
from odt_stream.model.settings import Setting, SettingGroup
from odt_stream.scenario.setting_groups import EVERYDAY, declared_settings

Selection = Callable[[Setting], bool]
_Function = Callable[..., Any]
_BY_NAME = inspect.Parameter.KEYWORD_ONLY


def flag(panel: str, placeholder: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=placeholder, help=text, rich_help_panel=panel, **more)


Json = Annotated[bool, typer.Option("--json", help="Print only JSON on stdout.")]
Scenario = Annotated[
    Path | None,
    typer.Argument(
        help="A scenario file, a MATSim configuration, a Li & Lim or Cordeau file, or a run "
        "folder. Flags override it."
    ),
]


@dataclass(frozen=True)
class Command:
    """A parameter of `function` is a flag, or a dataclass of flags. Two names are special.

    `changes` gets the settings that were passed as flags, and `services` the product's services.
    """

    function: _Function
    settings: Selection | None = None
    """Those that it has flags for."""

    def bound(self, services: Services) -> _Function:
        """The function as Typer needs it."""
        own = dict(inspect.signature(self.function).parameters)
        groups = {name: p.annotation for name, p in own.items() if _is_flags(p.annotation)}
        declared = declared_settings(services).values() if self.settings else ()
        chosen = [s for s in declared if s.flag is not None and s.name not in own]
        chosen = list(filter(self.settings, chosen))

        @functools.wraps(self.function)
        def run(**flags: Any) -> None:
            values = {each.name: flags.pop(each.name) for each in chosen}
            changes = {name: value for name, value in values.items() if value is not None}
            for name, kind in groups.items():
                flags[name] = kind(**{each.name: flags.pop(each.name) for each in fields(kind)})
            special = {"changes": changes, "services": services}
            self.function(**flags, **{name: special[name] for name in special.keys() & own})

        # The help lists a dataclass's flags last, unless its parameter is keyword-only.
        in_order = sorted(own.values(), key=lambda p: p.name in groups and p.kind is not _BY_NAME)
        parameters = [
            *(_flags(services)[each.name] for each in chosen if each.group in EVERYDAY),
            *(flag for p in in_order for flag in _own_flags(p)),
            *(_flags(services)[each.name] for each in chosen if each.group not in EVERYDAY),
        ]
        run.__signature__ = inspect.Signature([p.replace(kind=_BY_NAME) for p in parameters])  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run


@dataclass(frozen=True)
class NodeRole:
    """A command of `odt node`. `make` takes a `Launch` and its own flags, and gives a `Role`."""

    name: str
    make: _Function


def command(settings: Selection | None = None) -> Callable[[_Function], Command]:
    return lambda function: Command(function, settings)


def role(name: str) -> Callable[[_Function], NodeRole]:
    return lambda make: NodeRole(name, make)


def only(*wanted: str | type[SettingGroup]) -> Selection:
    return lambda each: each.name in wanted or each.group in wanted


def all_but(*unwanted: type[SettingGroup]) -> Selection:
    return lambda each: each.group not in unwanted


def _own_flags(parameter: inspect.Parameter) -> Iterable[inspect.Parameter]:
    if _is_flags(parameter.annotation):
        return inspect.signature(parameter.annotation).parameters.values()
    return () if parameter.name in ("changes", "services") else (parameter,)


def _is_flags(annotation: Any) -> bool:
    return is_dataclass(annotation) and annotation is not Services


@functools.cache
def _flags(services: Services) -> dict[str, inspect.Parameter]:
    """Most commands share these, and making them for each would slow every start."""
    return {name: _flag(each) for name, each in declared_settings(services).items()}


def _flag(each: Setting) -> inspect.Parameter:
    """Its default is None, so that only a flag that was passed overrides the scenario."""
    kind: Any = next(iter(get_args(each.annotation)), each.annotation)
    kind = str if each.choices or kind is date else kind
    option = typer.Option(
        *filter(None, [each.flag]),
        metavar=each.placeholder,
        help=each.help + (f" Default: {each.default_text}." if each.default_text else ""),
        rich_help_panel=each.group.title,
    )
    annotation = Annotated[(list[kind] if each.is_repeatable else kind) | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(each.name, _BY_NAME, default=None, annotation=annotation)

"""How the core finds what optional services add to it, without importing any by name."""

import importlib
import importlib.util
from dataclasses import dataclass
from typing import Any, TypeVar

_Part = TypeVar("_Part")


@dataclass(frozen=True)
class Services:
    """A service is a package with any of these modules. Each is imported when it is first needed.

    | Module     | Defines                                                     |
    |------------|-------------------------------------------------------------|
    | `settings` | Subclasses of `model.settings.SettingGroup`                 |
    | `messages` | Subclasses of `protocol.message.Message`                    |
    | `run`      | A subclass of `scenario.extension.Extension`                |
    | `results`  | A subclass of `evaluation.extension.ResultsExtension`       |
    | `web`      | A subclass of `web.extension.WebExtension`                  |
    | `commands` | Functions marked by `terminal.commands.command` or `role`   |

    `odt --help` imports `settings` and `commands`, and every node `messages` and `run`. So these
    four import their heavy parts inside functions.
    """

    packages: tuple[str, ...] = ()

    def classes(self, module: str, base: type[_Part]) -> list[type[_Part]]:
        """The subclasses of `base` that the services define in their modules of this name."""
        return [
            found
            for name, found in self._members(module)
            if isinstance(found, type) and base in found.__mro__[1:] and found.__module__ == name
        ]

    def instances(self, module: str, kind: type[_Part]) -> list[_Part]:
        return [found for _, found in self._members(module) if isinstance(found, kind)]

    def _members(self, module: str) -> list[tuple[str, Any]]:
        names = filter(importlib.util.find_spec, (f"{name}.{module}" for name in self.packages))
        return [(n, found) for n in names for found in vars(importlib.import_module(n)).values()]

"""A configuration as groups of parameters, which remember what has been asked of them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from odt_stream.formats.matsim.records import Record, read_records
from odt_stream.model.errors import InputError

_UNSET = ("", "null", "undefined", "NaN")
_URL = re.compile(r"[A-Za-z][\w+.-]+:/")


class Group:
    """The whole configuration, a module, or a parameter set."""

    def __init__(self, record: Record) -> None:
        self.name = record.values.get("name") or record.values.get("type") or record.tag
        self._record = record
        self._groups = [Group(each) for each in record.all("module", "parameterset")]
        self._params = {
            each.text("name"): each
            for each in record.all("param")
            if each.values.get("value", "").strip() not in _UNSET
        }
        self._used: set[str] = set()
        self._counts = False

    @classmethod
    def read(cls, path: Path) -> "Group":
        (root,) = read_records(path, ["config"], "config")
        return cls(root)

    def error(self, problem: str) -> InputError:
        return self._record.error(problem)

    def groups(self, *names: str) -> list["Group"]:
        return [group for group in self._groups if group.name in names]

    def group(self, *names: str) -> "Group":
        """The one with any of these names, or an empty one."""
        found = self.groups(*names)
        if len(found) > 1:
            raise found[1].error(f"{found[1].name} is given twice. Merge the two")
        empty = Record(self._record.path, self._record.line, names[0], {})
        return found[0] if found else Group(empty)

    def switches_on(self, *names: str) -> bool:
        """Whether it has such a group, which has an effect by being there."""
        for group in self.groups(*names):
            group._counts = True
        return bool(self.groups(*names))

    def has(self, name: str) -> bool:
        return name in self._params

    def is_given(self, name: str) -> bool:
        """Whether the parameter is there, even with no value."""
        return any(each.text("name") == name for each in self._record.all("param"))

    def peek(self, name: str, default: str = "") -> str:
        """A value, which does not count as used for that."""
        return self._params[name].values["value"].strip() if self.has(name) else default

    def text(self, name: str, default: str = "") -> str:
        self._used.add(name)
        return self.peek(name, default)

    def choice(self, name: str, *choices: str) -> str:
        """The first is the default."""
        text = self.text(name, choices[0])
        if found := [choice for choice in choices if choice.lower() == text.lower()]:
            return found[0]
        raise self._param(name).error(f'{name} is "{text}", and must be {" or ".join(choices)}')

    def number(self, name: str, default: float | None = None, least: float = 0) -> float:
        if default is not None and not self.has(name):
            return default
        return self._param(name).number(name, least, math.inf)

    def seconds(self, name: str, default: float) -> float:
        return self._param(name).seconds(name) if self.has(name) else default

    def file(self, name: str) -> Path:
        """It counts from the configuration's folder."""
        param = self._param(name)
        text = param.text(name)
        if _URL.match(text):
            raise param.error(f'{name} is the URL "{text}". Download the file, and give its path')
        path = param.path.parent / text
        try:
            if not path.is_file():
                state = "is not a file" if path.exists() else "does not exist"
                raise param.error(f"{name} names {path}, which {state}")
        except OSError as error:
            raise param.error(f"{name} cannot be read: {error.strerror}") from None
        return path

    def ignored(self) -> Iterator[str]:
        """A phrase for each group in use. One that is not in use stands for all that is in it."""
        names = [name for name in self._params if name not in self._used]
        names += [g.name for g in self._groups if not (g._is_used() or g._is_empty_module())]
        if names:
            listed = ", ".join(dict.fromkeys(names))
            yield (
                f"the modules {listed}"
                if self._record.tag == "config"
                else f"in {self.name}, {listed}"
            )
        for group in filter(Group._is_used, self._groups):
            yield from group.ignored()

    def _is_empty_module(self) -> bool:
        return self._record.tag == "module" and not (self._params or self._groups)

    def _is_used(self) -> bool:
        used = self._counts or not self._used.isdisjoint(self._params)
        return used or any(group._is_used() for group in self._groups)

    def _param(self, name: str) -> Record:
        if not self.has(name):
            raise self.error(f"{self.name} has no {name}")
        param = self._params[name]
        return Record(param.path, param.line, "param", {name: self.text(name)})


def drt_group(config: Group) -> Group:
    """Before there could be several, the one mode had a module of its own."""
    modes = [*config.group("multiModeDrt").groups("drt"), *config.groups("drt")]
    if not modes:
        raise config.error("there is no DRT service: no module multiModeDrt with a set drt")
    if len(modes) > 1:
        names = ", ".join(mode.peek("mode", "drt") for mode in modes)
        raise modes[1].error(
            f"there are several DRT modes ({names}), and a run has one fleet. "
            "Keep one of them in a copy of the file"
        )
    return modes[0]

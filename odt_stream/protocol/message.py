"""What all messages have in common."""

from dataclasses import dataclass
from typing import ClassVar, TypeVar, dataclass_transform

_Class = TypeVar("_Class", bound=type)


class Message:
    """Goes out on `<channel>/<address>/<kind>`, where the address is one of its own fields.

    In replay all receivers get the same object, so none may change it.
    """

    __slots__ = ()
    channel: ClassVar[str]
    kind: ClassVar[str]
    address_field: ClassVar[str]
    recorded: ClassVar[bool] = True
    """Whether it goes into the journal. What merely leads to a recorded event does not."""

    @property
    def address(self) -> str | int:
        address: str | int = getattr(self, self.address_field)
        return address

    @property
    def speaker(self) -> str | None:
        """The vehicle that says it by radio, if one does."""
        return None


@dataclass_transform()
def message(cls: _Class) -> _Class:
    """Messages are plain dataclasses, which cost little to make. The codec validates them."""
    return dataclass(slots=True)(cls)  # type: ignore[return-value]

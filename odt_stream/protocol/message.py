"""What all messages have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol, TypeVar, dataclass_transform

from odt_stream.model.request import Request
from odt_stream.model.vehicle import Visit

_Class = TypeVar("_Class", bound=type)


class Checks(Protocol):
    """What a run can check of a message's parts. Each raises `BadMessageError`."""

    def nodes(self, nodes: Iterable[str]) -> None: ...
    def number(self, number: int) -> None: ...
    def trip(self, requests: Sequence[Request], visits: Sequence[Visit]) -> None: ...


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
    public: ClassVar[bool] = False
    """Whether any client may say it in a live run. Its receiver then trusts nothing in it."""
    raw: ClassVar[bool] = False
    """Whether it holds input as it was given, which its receivers check or only quote."""

    @property
    def address(self) -> str | int:
        address: str | int = getattr(self, self.address_field)
        return address

    @property
    def speaker(self) -> str | None:
        """The vehicle that says it by radio, if one does."""
        return None

    def validate(self, checks: Checks) -> None:
        """A service's message has those of its parts checked that receivers take on trust."""

    @classmethod
    def refusal(cls, address: str, reason: str) -> "Message | None":
        """The answer to a client whose message of this kind could not be read."""
        return None


@dataclass_transform()
def message(cls: _Class) -> _Class:
    """Messages are plain dataclasses, which cost little to make. The codec validates them."""
    return dataclass(slots=True)(cls)  # type: ignore[return-value]

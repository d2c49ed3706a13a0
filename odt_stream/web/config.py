"""What the server is given at its start. The rest comes through the broker."""

import ipaddress
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.errors import InputError
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.codec import Topics
from odt_stream.protocol.nodes import Clock
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.scenario.settings import Settings

USUAL_PORT = 8642
MIN_TOKEN_LENGTH = 16


@dataclass(frozen=True)
class Endpoint:
    """Where the server listens, and who may use it."""

    host: str = "127.0.0.1"
    port: int | None = None
    """None takes the usual port, or any free one if that is in use."""
    token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.token is None and not is_loopback(self.host):
            raise InputError(
                f"--host {self.host} is open to other machines, so it needs a token. "
                f"Set ODT_TOKEN to a secret of at least {MIN_TOKEN_LENGTH} characters."
            )
        if self.token is not None and len(self.token) < MIN_TOKEN_LENGTH:
            raise InputError(f"ODT_TOKEN must have at least {MIN_TOKEN_LENGTH} characters.")
        if self.token is not None and not all("!" <= letter <= "~" for letter in self.token):
            raise InputError("ODT_TOKEN must be ASCII without spaces, to fit in an HTTP header.")


@dataclass(frozen=True)
class Deployment:
    """A run whose parts are processes of their own, any of which may be missing."""

    nodes: Mapping[str, str]
    """Those with no vehicles that the run needs, each with what is lost without it."""
    clock: Clock | None = None


@dataclass(frozen=True)
class ServerConfig:
    title: str
    streets: Streets
    fleet: Sequence[Vehicle]
    settings: Settings
    """Its services are the ones that extend the server."""
    start_ms: int
    broker: BrokerAddress
    topics: Topics
    endpoint: Endpoint
    deployment: Deployment | None = None
    days: ServiceDays = field(default_factory=ServiceDays)


def is_loopback(host: str) -> bool:
    """No name but `localhost` counts, since a name can be made to resolve to anything."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"

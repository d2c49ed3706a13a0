"""The flags of the commands that use a broker: how to log in, and where to serve the map."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odt_stream.model.errors import InputError
from odt_stream.terminal.commands import flag

if TYPE_CHECKING:
    from odt_stream.runtime.mqtt.link import BrokerAddress
    from odt_stream.web.config import Endpoint

BROKER, _MAP = "Broker", "Map and HTTP API"

Speed = Annotated[float, typer.Option(metavar="X", help="How many times faster than real time.")]


@dataclass(frozen=True)
class Login:
    """The password is not a flag, since other users of the machine can read those."""

    ca_file: Annotated[
        Path | None,
        flag(BROKER, "FILE", "The CA of the broker's TLS certificate.", envvar="ODT_CA_FILE"),
    ] = None
    username: Annotated[
        str | None, flag(BROKER, "NAME", "The broker's user.", envvar="ODT_USERNAME")
    ] = None
    password_file: Annotated[
        Path | None,
        flag(
            BROKER, "FILE", "Holds its password. Or set ODT_PASSWORD.", envvar="ODT_PASSWORD_FILE"
        ),
    ] = None

    def at(self, url: str, usual_username: str | None = None) -> "BrokerAddress":
        from odt_stream.runtime.mqtt.link import BrokerAddress

        address, username = BrokerAddress.parse(url), self.username
        if self.ca_file and not address.tls:
            raise InputError("--ca-file is for TLS, so --broker must start with mqtts://.")
        file = self.password_file
        password = _read(file) if file else os.environ.get("ODT_PASSWORD") or None
        if password is not None and not (username := username or usual_username):
            raise InputError("A password needs a user. Pass --username.")
        address = replace(address, ca_file=self.ca_file, username=username, password=password)
        address.tls_context()
        return address


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path} must hold the password as UTF-8 text.") from None


@dataclass(frozen=True)
class ServerFlags:
    host: Annotated[str, flag(_MAP, "ADDRESS", "Any but loopback needs ODT_TOKEN to be set.")] = (
        "127.0.0.1"
    )
    port: Annotated[int | None, flag(_MAP, "N", "The port (8642, if free).", min=0, max=65535)] = (
        None
    )

    def endpoint(self) -> "Endpoint":
        """The token is not a flag, since other users of the machine can read those."""
        from odt_stream.web.config import Endpoint

        return Endpoint(self.host, self.port, os.environ.get("ODT_TOKEN") or None)


@dataclass(frozen=True)
class LiveFlags(Login, ServerFlags):
    headless: Annotated[bool, flag(_MAP, "", "Serve neither.", "--headless")] = False
    broker: Annotated[
        str | None, flag(BROKER, "URL", "mqtt://host:port or mqtts://host:port (embedded).")
    ] = None
    run_id: Annotated[str | None, flag(BROKER, "NAME", "The run's name in topics (random).")] = None
    stay_open: Annotated[
        bool,
        typer.Option("--stay-open", help="Go on taking bookings after the demand, until Ctrl-C."),
    ] = False

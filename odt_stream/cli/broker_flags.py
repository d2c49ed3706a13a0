"""How a command logs in to a broker."""

import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odt_stream.model.errors import InputError

if TYPE_CHECKING:
    from odt_stream.runtime.mqtt.link import BrokerAddress

broker_option = partial(typer.Option, rich_help_panel="Broker")


@dataclass(frozen=True)
class Login:
    """The password is not a flag, since other users of the machine can read those."""

    ca_file: Annotated[
        Path | None,
        broker_option(
            metavar="FILE", envvar="ODT_CA_FILE", help="The CA of the broker's TLS certificate."
        ),
    ] = None
    username: Annotated[
        str | None, broker_option(metavar="NAME", envvar="ODT_USERNAME", help="The broker's user.")
    ] = None
    password_file: Annotated[
        Path | None,
        broker_option(
            metavar="FILE",
            envvar="ODT_PASSWORD_FILE",
            help="Holds its password. Or set ODT_PASSWORD.",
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

"""A broker that comes with the package: rumqttd, in a child process on a free loopback port."""

import signal
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from iotcore import Broker

from odt_stream.runtime.mqtt.link import BrokerAddress

_HOST = "127.0.0.1"

# rumqttd keeps a log of delivered messages for each filter, so the segments are kept small.
_CONFIG = """
id = 0

[router]
id = 0
max_connections = 10000
max_outgoing_packet_count = 200
max_segment_size = 1048576
max_segment_count = 4

[v4.1]
name = "odt"
listen = "{host}:{port}"
next_connection_delay_ms = 1

[v4.1.connections]
connection_timeout_ms = 60000
max_payload_size = 16777216
max_inflight_count = 500
dynamic_filters = false
"""


@contextmanager
def embedded_broker() -> Iterator[BrokerAddress]:
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "rumqttd.toml"
        config.write_text(_CONFIG.format(host=_HOST, port=port))
        broker = Broker(config_path=str(config))
        with _deaf_to_ctrl_c():
            broker.start()
        try:
            yield BrokerAddress(_HOST, port)
        finally:
            broker.stop()


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits this. It has to outlive Ctrl-C, which the terminal sends to it as well."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)

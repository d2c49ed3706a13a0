"""A node's figures for Prometheus."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from odt_stream.model.errors import InputError
from odt_stream.runtime.nodes.node import Node

COUNTS = {
    "received": "Messages taken from the broker",
    "sent": "Messages published",
    "unsent": "Messages not published, because the broker was away or behind",
    "dropped": "Messages refused as malformed, oversized or nonsensical, or shed under load",
    "connections": "Connections made to the broker",
    "skips": "Times that the agents fell behind the clock, and skipped ahead",
    "failures": "Restarts of the agents after an error",
}


@contextmanager
def serving_metrics(node: Node, address: str) -> Iterator[None]:
    """`address` is a port on loopback, or `HOST:PORT`."""
    try:
        import prometheus_client as prometheus
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
    except ImportError:
        raise InputError('--metrics needs: pip install ".[metrics]"') from None

    class Figures(prometheus.registry.Collector):
        def collect(self) -> Iterator[Any]:
            for name, meaning in COUNTS.items():
                yield CounterMetricFamily(f"odt_{name}", meaning, node.counts[name])
            is_up = node.connection.connected and not node.in_wrong_run
            yield GaugeMetricFamily("odt_connected", "Whether it has its run's broker", is_up)
            yield GaugeMetricFamily("odt_outbox", "Entries with no receipt", node.state.waiting)
            if node.clock:
                now_s = node.clock.at(time.time()) / 1000
                yield GaugeMetricFamily("odt_time_seconds", "The run's time", now_s)

    registry = prometheus.CollectorRegistry()
    registry.register(Figures())
    prometheus.ProcessCollector(registry=registry)
    host, _, port = address.rpartition(":")
    try:
        server, _ = prometheus.start_http_server(int(port), host or "127.0.0.1", registry)
    except (ValueError, OverflowError):
        raise InputError("--metrics must look like 9100 or 0.0.0.0:9100.") from None
    except OSError as error:
        raise InputError(f"Cannot serve metrics on {address}: {error.strerror}.") from None
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()

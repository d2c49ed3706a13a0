"""A broker that refuses a subscription, or is unavailable for now."""

import asyncio
import getpass
import json
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import pytest

from odt_stream.runtime.mqtt import connection
from odt_stream.runtime.mqtt.connection import Connection, check_reachable
from odt_stream.runtime.mqtt.link import BrokerAddress, RefusedError, UnavailableError
from tests.conftest import missing
from tests.kit import odt, write

NOT_AUTHORISED, UNAVAILABLE = 5, 3


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(connection, "_FIRST_WAIT_S", 0.01)


@pytest.fixture
def strict(city):
    """Only with this plugin does Mosquitto refuse a subscription. It refuses any to the clock."""
    folders = map(Path, ("/usr/lib", "/usr/local/lib"))
    name = "mosquitto_dynamic_security.so"
    plugins = [path for each in folders for at in (name, f"*/{name}") for path in each.glob(at)]
    plugin = plugins[0] if plugins else missing("Mosquitto's dynamic security is not installed")
    rule = {"acltype": "subscribePattern", "topic": "odt/+/+/node/+/clock", "allow": False}
    rights = ("publishClientSend", "publishClientReceive", "subscribe", "unsubscribe")
    rules = {
        "defaultACLAccess": dict.fromkeys(rights, True),
        "roles": [{"rolename": "no-clock", "acls": [rule]}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "no-clock"}]}],
        "anonymousGroup": "all",
    }
    path = write(city.folder / "rules.json", json.dumps(rules))
    city.broker(f"""
        user {getpass.getuser()}
        listener {city.port} 127.0.0.1
        allow_anonymous true
        plugin {plugin}
        plugin_opt_config_file {path}
    """)
    return BrokerAddress("127.0.0.1", city.port)


@asynccontextmanager
async def in_front_of(mosquitto, codes):
    """Answers a CONNECT with each of these codes, which Mosquitto cannot be made to do.

    Later connections are passed on to Mosquitto.
    """

    async def copy(reader, writer):
        while data := await reader.read(1 << 16):
            writer.write(data)
        writer.close()

    async def serve(reader, writer):
        if codes:
            await reader.read(1 << 16)
            writer.write(bytes([0x20, 2, 0, codes.pop(0)]))
            writer.close()
        else:
            answers, onward = await asyncio.open_connection("127.0.0.1", mosquitto.port)
            await asyncio.gather(copy(reader, onward), copy(answers, writer))

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield BrokerAddress(*server.sockets[0].getsockname())


async def test_a_refused_subscription_is_named_and_the_others_stay(strict, caplog):
    heard, clock = asyncio.Queue(), "odt/v1/main/node/demand/clock"
    client = Connection(strict, "client", lambda topic, payload: heard.put_nowait(topic))
    client.listen(clock, True)
    client.listen("allowed", True)
    client.on_connect = lambda: [client.publish(topic, b"") for topic in (clock, "allowed")]
    running = asyncio.create_task(client.run())
    assert await heard.get() == "allowed"
    assert not client.is_subscribing
    client.close()
    await running
    (refusal,) = [record for record in caplog.records if record.event == "refused"]
    assert f"refuses the subscription to {clock}." in refusal.message


async def test_opening_fails_on_a_refused_subscription(strict):
    client = Connection(strict, "client", lambda topic, payload: None)
    client.listen("odt/v1/main/node/+/clock", True)
    async with AsyncExitStack() as exits:
        with pytest.raises(RefusedError, match=r"subscription to odt/v1/main/node/\+/clock"):
            await client.open(exits)


async def test_an_unavailable_broker_is_tried_again_with_one_warning(mosquitto, caplog):
    caplog.set_level("INFO", "odt_stream")
    codes = [UNAVAILABLE] * 3
    async with in_front_of(mosquitto, codes) as broker:
        await check_reachable(broker)
    assert codes == []
    (warning,) = caplog.messages
    assert warning.endswith("Server unavailable. Trying again.")


async def test_a_broker_that_stays_unavailable_is_given_up(mosquitto, monkeypatch):
    monkeypatch.setattr(connection, "UNAVAILABLE_S", 0.05)
    async with in_front_of(mosquitto, [UNAVAILABLE] * 100) as broker:
        with pytest.raises(UnavailableError, match="Server unavailable"):
            await check_reachable(broker)


async def test_a_refused_login_is_not_tried_again(mosquitto):
    async with in_front_of(mosquitto, [NOT_AUTHORISED]) as broker:
        with pytest.raises(RefusedError, match="Not authorized"):
            await check_reachable(broker)


@pytest.mark.slow
def test_a_new_node_exits_and_names_the_subscription(city, strict):
    city.scenario("id,start,capacity\nV1,A,4")
    assert "refuses the subscription to odt/+/main/node/demand/clock" in city.node("radio").error()


@pytest.mark.slow
async def test_a_new_node_and_odt_live_wait_for_an_unavailable_broker(city, mosquitto):
    city.scenario("id,start,capacity\nV1,A,4", "id,time,origin,destination\nr,0,A,B")
    codes = [UNAVAILABLE] * 2
    async with in_front_of(mosquitto, codes) as broker:
        node = city.node("radio", ODT_BROKER=str(broker))
        await asyncio.to_thread(node.wait_for, "connected")
        assert "Server unavailable" in node.events("unreachable")[0]["message"]
        node.kill()

        codes += [UNAVAILABLE] * 2
        flags = ["--broker", broker, "--speed=1000", "--headless", "--out", city.out]
        done = await asyncio.to_thread(odt, "live", city.folder / "scenario.toml", *flags)
    assert (done.returncode, codes, city.result().summary["served"]) == (0, [], 1)
    assert "Server unavailable" in done.stderr

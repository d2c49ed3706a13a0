"""The manual's commands for the server and for a vehicle, pasted, and what the brokers then do."""

import signal
import subprocess

import pytest

from tests.conftest import program
from tests.runtime.brokers import vehicle_topics
from tests.runtime.brokers.kit import Secured, closing_each_connection, steps
from tests.runtime.kit import PATIENCE_S, PREFIX, Client, is_listening, until

pytestmark = pytest.mark.slow

LOGINS = {("office", 8884), ("app", 8885), ("app", 8883), ("V1", 8883)}


@pytest.fixture
def secured(city):
    with Secured(city) as secured:
        yield secured


def as_user(secured, user, port):
    address = ["-h", "127.0.0.1", "-p", secured.ports[port], "--cafile", secured.ca_file]
    login = ["-u", user, "-P", secured.password(user)] if user else []
    return [*map(str, address), *login]


def logs_in(secured, user, port):
    command = [program("mosquitto_pub"), *as_user(secured, user, port), "-t", "test", "-n"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0 or "not authorised" in done.stderr, done.stderr
    return done.returncode == 0


def logins(secured):
    tries = [(user, port) for user in ("office", "app", "V1", None) for port in secured.ports]
    return {each for each in tries if logs_in(secured, *each)}


def topics(client):
    return {message.topic.removeprefix(PREFIX) for message in list(client.heard)}


def carry(sender, receiver, wanted):
    """Say each until it is heard, since a bridge that is down drops it."""

    def are_heard():
        for topic in (missing := wanted - topics(receiver)):
            sender.say(topic, {})
        return not missing

    receiver.heard.clear()
    until(are_heard, wanted)


def test_each_user_logs_in_only_on_its_own_ports(secured):
    assert logins(secured.start()) == LOGINS


def test_the_certificate_passes_a_strict_check_and_the_secrets_are_private(secured):
    root = secured.start().server.root
    strict = ["-x509_strict", "-purpose", "sslserver", "-verify_hostname", "localhost"]
    files = ["-CAfile", secured.ca_file, root / "etc/mosquitto/odt/broker.crt"]
    subprocess.run([program("openssl"), "verify", *strict, *files], check=True)
    for folder in ("root/odt", "etc/mosquitto/odt"):
        assert (root / folder).stat().st_mode & 0o007 == 0


def test_the_office_has_no_rights_on_the_vehicles_port_even_with_a_password_there(secured):
    *making, installing = steps("Setting up the broker")
    secured.start([*making, "add_user office passwords\n", installing])
    with (
        secured.client("office", "#") as inside,
        secured.client("office", "#", port=8883) as outside,
    ):
        for topic in ("node/demand/clock", "vehicle/V1/boarded", "vehicle/office/boarded"):
            outside.say(topic, {})
        outside.catch_up()
        carry(inside, inside, {"v2v/0/cancel/@rider"})
        outside.catch_up()
        assert (topics(inside), topics(outside)) == ({"v2v/0/cancel/@rider"}, set())


def test_two_connections_of_the_app_both_book_and_both_hear(secured):
    with (
        secured.start().client("office", "booking/+/book") as office,
        secured.client("app", "booking/#") as first,
        secured.client("app", "booking/#") as second,
    ):
        # Nothing is said twice, so a connection that had been evicted would miss its turn.
        first.say("booking/1/book", {})
        second.say("booking/2/book", {})
        office.say("booking/1/progress", {})
        until(lambda: len(office.heard) == 2 and first.heard and second.heard, "all three")
        assert topics(office) == {"booking/1/book", "booking/2/book"}
        assert topics(first) == topics(second) == {"booking/1/progress"}
        assert secured.broker.log.read_text().count("u'app'") == 2


def test_last_wills_pass_the_rules_of_each_listener(city, secured):
    with secured.start().client("office", "presence/#") as office:
        for user, port, party in (("V1", 8883, "V1"), ("office", 8884, "fleet-0")):
            will = f"presence/{party}/gone"
            flags = [
                "-i",
                party,
                "-t",
                "test",
                "--will-topic",
                PREFIX + will,
                "--will-payload",
                "{}",
            ]
            client = city.run(
                [program("mosquitto_sub"), *as_user(secured, user, port), *flags], user
            )
            until(lambda: f" as {party} " in secured.broker.log.read_text(), party)  # noqa: B023
            client.kill()
            until(lambda: will in topics(office), will)  # noqa: B023


def test_pasting_the_steps_again_keeps_the_authority_and_the_passwords(secured):
    secured.server.paste(*steps("Setting up the broker"))
    before = secured.ca_file.read_text(), secured.password("V1")
    secured.start()
    assert (secured.ca_file.read_text(), secured.password("V1")) == before
    assert logs_in(secured, "V1", 8883)


def test_a_vehicle_is_added_while_the_broker_runs(secured):
    with secured.start().client("office", "#") as office:
        (adding,) = [block for block in steps("Setting up the broker") if "add_user()" in block]
        secured.server.paste(adding.partition("\n}\n")[0] + "\n}\nadd_user Van%203 passwords")
        assert not logs_in(secured, "Van%203", 8883)
        secured.broker.child.send_signal(signal.SIGHUP)
        until(lambda: logs_in(secured, "Van%203", 8883), "the reload")
        with Client(secured.on_board("Van%203").port, "#") as cab:
            carry(cab, office, {"presence/Van%203/heartbeat"})
    assert logins(secured) == LOGINS


def test_an_older_server_keeps_its_passwords_and_certificate_when_upgraded(secured):
    authority, certificate, _, installing = steps("Setting up the broker")
    older = """
        chown "$(id -u):$(id -g)" /etc/mosquitto/odt/broker.key
        chmod 600 /etc/mosquitto/odt/broker.key
        touch /etc/mosquitto/odt/passwords
        for user in office app V1; do
          echo "$user/&\\\\1" > "/root/odt/$user.password"
          mosquitto_passwd -b /etc/mosquitto/odt/passwords $user "$user/&\\\\1"
        done
    """
    upgrading = steps("Upgrading older broker files")
    secured.start([authority, certificate, older, *upgrading, *upgrading, installing])
    assert logins(secured) == LOGINS
    with secured.client("office", "#") as office, Client(secured.on_board("V1").port, "#") as cab:
        carry(office, cab, {"driver/V1/reconcile"})


def test_every_topic_of_a_vehicle_crosses_the_bridge(secured, tmp_path):
    sent, heard = (
        {topic for topic in each if not vehicle_topics.is_on_board(topic)}
        for each in (vehicle_topics.sent("V1"), vehicle_topics.heard("V1", tmp_path))
    )
    port = secured.start().on_board("V1").port
    with secured.client("office", "#") as office, Client(port, "#") as cab:
        carry(cab, office, sent)
        carry(office, cab, heard - sent)


def test_the_cab_works_while_the_far_port_accepts_and_closes(city, secured):
    """A bridge with its own TLS hangs only about half the time, so there are six."""
    *making, installing = steps("Setting up the broker")
    names = [f"V{number}" for number in range(1, 7)]
    secured.start([*making, *(f"add_user {name} passwords\n" for name in names), installing])
    vehicles = {name: secured.on_board(name, host="127.0.0.1") for name in names}

    def attempts(vehicle):
        return vehicle.broker.log.read_text().count("Connecting bridge (step 1)")

    until(lambda: secured.broker.log.read_text().count("New bridge") == len(names), "the bridges")
    secured.broker.kill()
    # Clients that come and go on board can hide the hang, so there are none until the end.
    with closing_each_connection(city.port) as accepted:
        until(lambda: min(map(attempts, vehicles.values())) >= 4, "each bridge to keep trying")
        # On a busy machine some of those attempts come before the port is open.
        until(lambda: len(accepted) >= 2 * len(names), "the port to accept each bridge twice")
        cabs = {name: secured.enter_context(Client(v.port, "#")) for name, v in vehicles.items()}
        for name, cab in cabs.items():
            carry(cab, cab, {f"display/{name}/stops"})
    secured.broker.start()
    until(lambda: is_listening(secured.ports[8884]), "the broker")
    with secured.client("office", "#") as office:
        for name, cab in cabs.items():
            carry(cab, office, {f"presence/{name}/heartbeat"})


def test_the_tunnel_refuses_another_name_and_another_authority(city, secured):
    blocks = [b.replace(",IP:127.0.0.1", "") for b in steps("Setting up the broker")]
    secured.start(blocks)
    with Secured(city) as stranger:
        stranger.server.paste(blocks[0])
        vehicles = {
            "Subject checks failed": secured.on_board("V1", host="127.0.0.1"),
            "Pre-verification error": secured.on_board("V2", ca_file=stranger.ca_file),
        }
    for cause, vehicle in vehicles.items():
        until(lambda: cause in vehicle.tunnel.log.read_text(), cause)  # noqa: B023
    assert "New client connected" not in secured.broker.log.read_text()
    assert "New bridge connected" not in secured.broker.log.read_text()

"""A real vehicle on the straight street, played by a script of telemetry."""

from odt_stream.agents.base import Agent, Subscribe, WakeAt
from odt_stream.evaluation import runs
from odt_stream.protocol.driving import Whereabouts
from odt_stream.protocol.telemetry import Door, Fix, NextStops
from odt_stream.scenario import agents
from tests.kit import write

DEMAND = "id,time,origin,destination\nr,0,B,C"


class Devices(Agent):
    name = "devices"

    def __init__(self, script):
        self.script, self.shown = script, []

    def start(self, now_ms):
        return [
            Subscribe(NextStops),
            *(WakeAt(s * 1000, n) for n, (s, _) in enumerate(self.script)),
        ]

    def wake(self, alarm, now_ms):
        return [self.script[alarm][1]]

    def receive(self, message, now_ms):
        stops = ", ".join(f"{stop.action} {stop.node} {stop.at_s:.0f}" for stop in message.stops)
        self.shown += [stops] if stops not in self.shown[-1:] else []
        return []


def play(run, monkeypatch, script):
    devices = Devices(script)
    monkeypatch.setattr(agents, "simulated_drivers", agents.telematics)
    monkeypatch.setattr(runs, "all_agents", lambda *given: [devices, *agents.all_agents(*given)])
    return run(DEMAND, resilient=True), devices.shown


def drive(start_s, start_m, end_m, m_per_s):
    steps = range(0, (end_m - start_m) // m_per_s + 1, 5)
    return [(start_s + s, Fix("V1", x=start_m + s * m_per_s, y=4)) for s in steps]


def test_a_slow_vehicle_is_replanned_from_its_fixes_and_its_doors_end_the_ride(run, monkeypatch):
    doors = [(103, "boarded"), (104, "boarded"), (210, "alighted")]
    script = drive(1, 0, 1000, 10) + drive(105, 1000, 2000, 10)
    result, shown = play(run, monkeypatch, script + [(s, Door("V1", "r", e)) for s, e in doors])
    assert (result["r"], result.summary["vehicle_km"], result.summary["empty_km"]) == (
        "V1 103-210",
        2,
        1,
    )
    assert shown[1:3] == ["pickup B 61, dropoff C 121", "pickup B 73, dropoff C 133"]
    assert "dropoff C 163" in shown
    assert shown[-1] == ""


def test_a_vehicle_that_keeps_to_its_plan_is_not_corrected(run, monkeypatch):
    doors = [(61, Door("V1", "r", "boarded")), (121, Door("V1", "r", "alighted"))]
    result, _ = play(run, monkeypatch, drive(1, 0, 1900, 16) + doors)
    assert result.said(Whereabouts) == []


def test_a_driver_reports_a_no_show(run, monkeypatch):
    script = [(70, Door("V1", "unknown", "boarded")), (80, Door("V1", "r", "no-show"))]
    result, shown = play(run, monkeypatch, script)
    assert (result["r"], shown[-1]) == ("no_show: the rider was not there", "")


def test_an_alighting_stands_for_a_boarding_that_was_never_reported(run, monkeypatch):
    result, _ = play(run, monkeypatch, [(130, Door("V1", "r", "alighted"))])
    assert result["r"] == "V1 130-130"


def test_a_fix_that_says_the_battery_is_low_sends_the_vehicle_to_a_plug(run, monkeypatch, tmp_path):
    devices = Devices([(5, Fix("V1", charge=0.15))])
    monkeypatch.setattr(agents, "simulated_drivers", agents.telematics)
    monkeypatch.setattr(runs, "all_agents", lambda *given: [devices, *agents.all_agents(*given)])
    shown, receive = [], devices.receive
    devices.receive = lambda said, now_ms: shown.extend(said.stops) or receive(said, now_ms)
    chargers = write(tmp_path / "chargers.csv", "id,place,plugs,power_kw\nYard,B,1,60")
    battery = {"battery_kwh": 20, "kwh_per_km": 1, "chargers": chargers}
    result = run("id,time,origin,destination,seats\nr,0,A,B,9\ns,60,A,B,9", **battery)
    # It arrives with 2 km of its 20, and the plug adds one a minute.
    stop = shown[0]
    assert (stop.action, stop.node, stop.charger, stop.plug) == ("charge", "B", "Yard", 1)
    assert 18 * 60 <= stop.until_s - stop.at_s <= 18 * 60 + 1
    assert (result.summary["lowest_charge"], result.summary["charged_kwh"]) == (0.15, 0)

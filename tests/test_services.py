"""A service is a package and a line in a list. The core needs no edit for it, nor any service."""

import json

from typer.testing import CliRunner

from odt_stream.cli.app import application
from odt_stream.model.services import Services
from tests.kit import street, write

TIPS = {
    "settings": """
        from dataclasses import dataclass
        from odt_stream.model.settings import SettingGroup, setting

        @dataclass(frozen=True)
        class TipSettings(SettingGroup):
            title = "Tips"
            tip: float = setting(0, "MONEY", "What each rider gives the driver.", ge=0)
    """,
    "messages": """
        from odt_stream.protocol.message import Message, message

        @message
        class Tipped(Message):
            channel, address_field, kind = "tip", "vehicle", "tipped"
            vehicle: str
            amount: float
    """,
    "run": """
        from dataclasses import dataclass
        from odt_stream.agents.base import Agent, Subscribe
        from odt_stream.protocol.driving import Alighted
        from odt_stream.scenario.extension import Extension
        from tips.messages import Tipped
        from tips.settings import TipSettings

        @dataclass
        class Tipper(Agent):
            name, finished = "tipper", True
            amount: float
            def start(self, now_ms): return [Subscribe(Alighted)]
            def receive(self, message, now_ms): return [Tipped(message.vehicle, self.amount)]

        @dataclass(frozen=True)
        class Tipping(Extension):
            name = "tips"
            @classmethod
            def load(cls, core, _): return cls() if core.settings.of(TipSettings).tip else None
            def agents(self, world): return [Tipper(world.settings.of(TipSettings).tip)]
    """,
    "results": """
        from odt_stream.evaluation.extension import ResultsExtension
        from tips.messages import Tipped

        class Tips(ResultsExtension):
            kinds, total = (Tipped,), 0
            def add(self, message): self.total += message.amount
            def summary(self): return {"tips": self.total}
    """,
}


def odt_with(packages, *arguments):
    return CliRunner().invoke(application(Services(packages)), list(map(str, arguments)))


def two_rides(folder):
    demand = write(folder / "demand.csv", "id,time,origin,destination\nr,0,B,C\ns,0,C,D")
    fleet = write(folder / "fleet.csv", "id,start,capacity\nV1,A,4")
    inputs = "--network", street(folder / "street"), "--demand", demand, "--fleet", fleet
    return *inputs, "--out", folder / "run", "--json"


def test_a_service_adds_a_setting_a_message_an_agent_and_a_figure(tmp_path, monkeypatch):
    for module, source in TIPS.items():
        write(tmp_path / f"tips/{module}.py", source)
    monkeypatch.syspath_prepend(tmp_path)
    assert "What each rider gives" in odt_with(("tips",), "replay", "--help").stdout

    done = odt_with(("tips",), "replay", *two_rides(tmp_path), "--tip", 1.5)
    assert json.loads(done.stdout)["tips"] == 3
    journal = (tmp_path / "run/journal.jsonl").read_text()
    assert journal.count('"tipped":{"vehicle":"V1","amount":1.5}') == 2

    again = odt_with(("tips",), "replay", tmp_path / "run", "--out", tmp_path / "again", "--json")
    assert json.loads(again.stdout)["tips"] == 3


def test_the_fleet_runs_with_no_service(tmp_path):
    assert json.loads(odt_with((), "replay", *two_rides(tmp_path)).stdout)["served"] == 2
    assert odt_with((), "audit", tmp_path / "run").exit_code == 0
    assert "--airport" not in odt_with((), "replay", "--help").stdout
    assert odt_with((), "plan", "--help").exit_code == 2

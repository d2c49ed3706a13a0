import pytest

from odt_stream.evaluation.report.page import write_report
from odt_stream.evaluation.report.statistics import RunStatistics
from tests.evaluation.kit import Journal
from tests.kit import Runner, write

DEMAND = "id,time,origin,destination\nr,0,K,J\ns,3000,B,E"
FLEET = """
    id,start,capacity,battery_kwh,kwh_per_km,charge
    V1,B,4,20,1,0.15
    V2,B,4,20,1,0.15
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("electric")
    table = write(folder / "chargers.csv", "id,place,plugs,power_kw\n<b>,A,2,60\nfar,K,1,60")
    return Runner(folder)(DEMAND, FLEET, chargers=table)


@pytest.fixture
def journal(result):
    before = result.folder.journal.read_bytes()
    yield Journal(result.folder.journal)
    result.folder.journal.write_bytes(before)


@pytest.mark.parametrize(
    ("changes", "check", "finding"),
    [
        ({"kwh": 0}, "energy", "V1 runs out by 00:54:01, and is 2.00 kWh short"),
        ({"kwh": 19, "until_ms": 2_000_000}, "energy", "V1 holds 21.00 kWh"),
        ({"until_ms": 600_000}, "plugs", "and takes 18.00 kWh, where the plug gives"),
        ({"plug": 2}, "plugs", "on plug 2, which V1 is using"),
        ({"plug": 3}, "plugs", "on plug 3, and it has only 2"),
        ({"charger": "far"}, "plugs", "but stands at node A"),
        ({"charger": "none"}, "plugs", "the run has no such charger"),
        ({"from_ms": 30_000}, "plugs", "while it drives or serves a rider"),
        ({"until_ms": 3_100_000}, "plugs", "while it drives or serves a rider"),
    ],
)
def test_a_forged_charge_is_found(journal, changes, check, finding):
    journal.all("charged", vehicle="V1")[0].update(changes)
    assert finding in "\n".join(journal.audit()[check])


def test_a_vehicle_cannot_use_two_plugs_or_charge_without_a_battery(journal):
    journal.repeat("charged", plug=2)
    journal.header["fleet"][1]["battery"] = None
    found = journal.audit()
    assert any("V1" in each and "already charging" in each for each in found["plugs"])
    assert "V2 charges, but has no battery" in found["energy"]


def test_a_real_vehicle_is_not_checked(journal):
    journal.drop("charged")
    journal.add(0, "instrumented", vehicle="V1")
    found = journal.audit()
    assert (found["energy"], found["plugs"]) == ([], [])
    assert {"energy", "plugs"} <= found.not_checked.keys()


def test_the_report_of_a_stored_run_shows_charge_and_plugs(result, tmp_path):
    write_report(tmp_path / "again.html", {result.folder.name: RunStatistics.read(result.folder)})
    page = (tmp_path / "again.html").read_text()
    assert page == result.folder.report.read_text()
    assert "<b>36.0 kWh</b>Energy charged" in page
    assert "<b>10.0%</b>Lowest charge" in page
    assert "Plugs in use" in page
    assert "</svg> &lt;b&gt;</span>" in page

import pytest

from odt_stream.model.charging import Battery, Charger
from odt_stream.model.errors import InputError
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import write

RIDE = "id,time,origin,destination\nr,0,B,D"
FLEET = "id,start,capacity,battery_kwh,kwh_per_km,charge\n"
CHARGERS = "id,place,plugs,power_kw\n"


def test_a_recorded_run_keeps_its_batteries_and_chargers(run, tmp_path):
    table = write(tmp_path / "chargers.csv", CHARGERS + "Depot,C,2,50")
    result = run(RIDE, FLEET + "V1,A,4,40,0.2,0.9\nV2,A,4,60,0.3,\nV3,A,4,,,", chargers=table)
    table.unlink()
    again = open_world(result.folder.path, {}, SERVICES)
    assert list(again.chargers) == [Charger("Depot", "C", 2, 50)]
    assert [v.battery for v in again.fleet] == [Battery(40, 0.2, 0.9), Battery(60, 0.3), None]


def test_settings_give_every_vehicle_a_battery(run, caplog):
    fleet = FLEET + "V1,A,4,40,0.2,0.5\nV2,A,4,,,"
    world = run.load(RIDE, fleet, battery_kwh=60, kwh_per_km=0.25)
    assert [v.battery for v in world.fleet] == [Battery(60, 0.25, 0.5), Battery(60, 0.25)]
    assert "batteries but no chargers" in caplog.text
    with pytest.raises(InputError, match=r'"V2" has no battery.*--kwh-per-km'):
        run.load(RIDE, fleet, battery_kwh=60)


@pytest.mark.parametrize(
    ("cells", "problem"),
    [
        ("40,,", "kwh_per_km is empty"),
        (",0.2,", "it has kwh_per_km, but battery_kwh is empty"),
        ("40,0,", "kwh_per_km is 0, and must be at least"),
        ("40,0.2,80", "charge is 80, and must be a share"),
    ],
)
def test_a_bad_battery_is_named(run, cells, problem):
    with pytest.raises(InputError, match=f"row 2: {problem}"):
        run.load(RIDE, f"{FLEET}V1,A,4,{cells}")


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("", "has no chargers"),
        ("c,Z,1,50", 'row 2: place "Z" is not a node'),
        ("c,A,0,50", "row 2: plugs is 0"),
        ("c,A,1,0", "row 2: power_kw is 0"),
        ("c,A,1,50\nc,B,1,50", 'row 3: the id "c" is used twice'),
    ],
)
def test_a_bad_charger_is_named(run, tmp_path, rows, problem):
    with pytest.raises(InputError, match=problem):
        run.load(RIDE, chargers=write(tmp_path / "chargers.csv", CHARGERS + rows))

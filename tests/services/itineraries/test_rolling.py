import pytest

from odt_stream.protocol.demand import Booked
from odt_stream.protocol.driving import Boarded
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.storage.recorder import Recorder
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.agents import all_agents
from odt_stream.services import SERVICES
from odt_stream.services.itineraries.messages import Itinerary
from tests.journeys.kit import lon
from tests.kit import Runner
from tests.services.itineraries.runs import Day, settings, traveller

CHANGE = (
    "red: A 08:00, B 08:05, C 08:10",
    "blue1: C 08:15, F 08:30",
    "blue2: C 09:00, F 09:15",
    "green: B 08:20, F 08:40",
)
ANN = traveller("ann", "A", "F", "08:45")
LAST_MILE = (
    ("train: A 08:00, C 08:03, H 08:10",),
    [traveller("ann", "A", "K", "08:40", modes="transit shared-ride", weights="money")],
)
STATIONS = "\n".join(
    [
        "id,lat,lon,capacity,vehicles,mode",
        *(f"{s},0,{lon(s)},4,{n},bike-share" for s, n in (("A", 1), ("C", 0))),
    ]
)


def test_with_no_news_the_first_plan_is_travelled(tmp_path):
    day = Day(tmp_path, CHANGE, [ANN])
    assert day["ann"] == "A 08:00 red C 08:10, C 08:15 blue1 F 08:30"
    assert [told.status for told in day.told("ann")] == ["planned", "arrived"]
    assert (day.rows["ann"]["arrival_time"], day.rows["ann"]["fare"]) == ("30600", "4.0")


def test_a_traveller_on_a_late_bus_is_told_to_alight_early(tmp_path):
    day = Day(tmp_path, CHANGE, [ANN], ["08:02,red,480"])
    assert day["ann"] == "A 08:00 red B 08:13, B 08:20 green F 08:40"
    news = day.told("ann")[1]
    assert news.reason.endswith("blue at 08:15 from C cannot be caught: the bus red is 8 min late.")
    assert news.change.endswith("green at 08:20 to F. You arrive at 08:40.")


def test_without_replanning_the_traveller_waits_for_the_next_departure(tmp_path):
    day = Day(tmp_path, CHANGE, [ANN], ["08:02,red,480"], replan=False)
    assert day["ann"] == "A 08:00 red C 08:18, C 09:00 blue2 F 09:15"
    assert (day.result.summary["travellers_late"], day.rows["ann"]["late_s"]) == (1, "1800")


@pytest.mark.parametrize(("replan", "rest"), [(True, "green F 08:40"), (False, "blue2 F 09:15")])
def test_a_run_that_is_cancelled_under_way_sets_its_riders_down(tmp_path, replan, rest):
    trips = (*CHANGE, "red2: A 08:20, B 08:25, C 08:30")
    day = Day(tmp_path, trips, [ANN], ["08:02,red,cancelled"], replan=replan)
    assert day["ann"].startswith("A 08:00 red B 08:05, B 08:2")
    assert day["ann"].endswith(rest)


@pytest.mark.parametrize(("delay_s", "taken"), [(120, "fast"), (300, "slow")])
def test_a_plan_that_still_works_is_changed_only_for_a_real_gain(tmp_path, delay_s, taken):
    trips = "fast: A 08:00, F 08:20", "slow: A 08:00, F 08:21"
    day = Day(tmp_path, trips, [ANN], [f"07:55,fast,{delay_s}"])
    assert day.told("ann")[-1].legs[0].trip_id == taken
    assert day.causes("ann") == ["gain"] * (taken == "slow")


def test_stopping_the_run_does_not_strand_a_traveller_on_board(tmp_path):
    world = open_world(None, settings(tmp_path, *LAST_MILE, fleet="V1,K,4"), SERVICES)
    heard = []
    recorder = Recorder(lambda _, said: heard.append(said), SERVICES)
    scheduler = EventScheduler([*all_agents(world), recorder], world.start_ms)
    run_virtual(scheduler, lambda: any(isinstance(said, Boarded) for said in heard))
    last = [said for said in heard if isinstance(said, Itinerary)][-1]
    assert (last.status, last.reason) == ("cancelled", "The run was stopped.")


def test_a_late_train_moves_the_pickup(tmp_path):
    day = Day(tmp_path, *LAST_MILE, ["08:05,train,300"], fleet="V1,K,4")
    assert day["ann"] == "A 08:00 train H 08:15, H 08:15 shared-ride K 08:18"
    assert day.result["'@travellers/ann/1"] == "cancelled: the traveller changed plan"
    assert day.result.summary["cancelled_by_travellers"] == day.result.summary["cancelled"]
    moved = next(told for told in day.told("ann") if "moved" in told.change)
    assert moved.reason == "The bus train is 5 min late."


def test_a_ride_to_a_train_has_the_connection_as_its_deadline(tmp_path):
    ann = traveller("ann", "A", "K", "08:40", modes="transit shared-ride", weights="money")
    day = Day(tmp_path, ["train: C 08:05, K 08:15"], [ann])
    (booked,) = day.result.said(Booked)
    assert booked.booking.latest_dropoff_ms == (8 * 60 + 4) * 60_000  # less the minute to change
    assert day["ann"].endswith("C 08:05 train K 08:15")


def test_a_refusal_leads_to_another_way(tmp_path):
    ann = traveller("ann", "A", "C", "08:40", modes="transit shared-ride")
    day = Day(tmp_path, ["bus: A 08:15, C 08:25"], [ann], fleet="V1,K,4", max_wait=300)
    assert (day["ann"], day.causes("ann")) == ("A 08:15 bus C 08:25", ["refusal"])


def test_a_zone_is_promised_the_waits_that_the_fleet_achieves_there(tmp_path):
    ann = traveller("ann", "A", "C", "09:00", at="08:30", modes="shared-ride")
    demand = "id,time,origin,destination\nr,08:00,A,K"
    day = Day(tmp_path, ["bus: J 08:15, K 08:25"], [ann], fleet="V1,I,4", demand=demand)
    # The tariff says 120 s, and the one pickup took 481 s, of which 30% is learned.
    ready_s = day.result.said(Booked)[1].booking.ready_ms / 1000
    assert day.told("ann")[0].legs[0].departure_s - ready_s == 228


def test_the_last_seat_goes_to_whoever_would_lose_more(tmp_path):
    trips = "express: A 08:00, F 08:20", "local: A 08:00, F 08:40"
    people = [traveller("idle", "A", "F", "09:00"), traveller("hurried", "A", "F", "08:30")]
    day = Day(tmp_path, trips, people, capacities="route,capacity\nexpress,1")
    assert (day["idle"], day["hurried"]) == ("A 08:00 local F 08:40", "A 08:00 express F 08:20")


def test_one_too_many_is_told_what_is_full(tmp_path):
    people = [traveller(name, "A", "C", "08:30") for name in ("ann", "bob")]
    day = Day(tmp_path, CHANGE, people, capacities="stop,capacity\nA,1")
    assert day["bob"].startswith(
        "impossible: There is no room: others have all the places to board"
    )


def test_the_seat_of_a_missed_bus_is_given_away_only_once(tmp_path):
    trips = "red: A 08:00, C 08:10", "blue: C 08:15, D 08:25, F 08:30"
    people = [ANN, *(traveller(name, "D", "F", "08:45", "08:18") for name in ("bob", "cat"))]
    seats = "route,capacity\nblue,1"
    day = Day(tmp_path, trips, people, ["08:02,red,480"], capacities=seats, replan=False)
    assert day["bob"] == "D 08:25 blue F 08:30"
    assert day["cat"].startswith("impossible: There is no room")


def test_an_emptied_station_leads_to_another_way(tmp_path):
    ann = traveller("ann", "A", "C", "08:40", "07:50", "transit bike-share")
    stock = "time,station,vehicles\n07:50:10,A,0"
    day = Day(tmp_path, CHANGE, [ann], stations=STATIONS, stock=stock)
    assert day.told("ann")[0].legs[0].mode == "bike-share"
    assert (day["ann"], day.causes("ann")) == ("A 08:00 red C 08:10", ["stock"])


def test_a_bike_that_is_returned_can_be_rented_again(tmp_path):
    people = [
        traveller("ann", "A", "C", "08:40", modes="bike-share"),
        traveller("bob", "A", "C", "08:40", "08:10", "bike-share"),
        traveller("cat", "C", "A", "08:40", "08:10", "bike-share"),
    ]
    day = Day(tmp_path, CHANGE, people, stations=STATIONS)
    assert [row["status"] for row in day.rows.values()] == ["arrived", "impossible", "arrived"]


def test_a_closure_takes_a_driver_off_the_road(tmp_path):
    ann = traveller("ann", "A", "C", "08:40", more="origin,0")
    day = Day(tmp_path, CHANGE, [ann], updates="time,from,to,travel_time_s\n07:50:10,B,C,closed")
    assert (day["ann"], day.causes("ann")) == ("A 08:00 red C 08:10", ["closure"])


def test_with_no_way_on_a_traveller_waits_and_is_then_stranded(tmp_path):
    day = Day(tmp_path, CHANGE[:2], [ANN], ["08:07,blue1,cancelled"])
    assert [told.status for told in day.told("ann")] == ["planned", "waiting", "stranded"]
    assert day.rows["ann"]["legs"] == "transit red"


def test_a_bad_wish_spoils_only_itself(tmp_path):
    day = Day(tmp_path, CHANGE, [ANN, traveller("=bob", "A", "Z", "08:45")])
    assert day["=bob"] == 'invalid: The destination "stop:Z" is not in the timetable.'
    assert [*day.rows, day.rows["ann"]["status"]] == ["ann", "'=bob", "arrived"]


def test_a_recording_replays_to_the_same_journal(tmp_path):
    demand = "id,time,origin,destination\nr,08:00,J,I"
    more = {"fleet": "V1,K,4", "demand": demand, "stations": STATIONS}
    first = Day(tmp_path, *LAST_MILE, ["08:05,train,300"], **more).result.folder
    for file in tmp_path.glob("*.csv"):
        file.unlink()
    second = Runner(tmp_path / "again").world(open_world(first.path, {}, SERVICES)).folder
    assert list(first.entries()) == list(second.entries())


def test_travellers_share_the_fleet_with_a_feeder_and_ordinary_rides(tmp_path):
    trips = "train1: A 08:00, C 08:03, H 08:10", "train2: C 09:00, H 09:10"
    demand = "id,time,origin,destination,latest_dropoff\nride,08:00,J,I,\nflyer,07:55,B,H,09:30"
    more = {"fleet": "V1,K,4\nV2,A,4", "demand": demand, "airport": "stop:H"}
    day = Day(tmp_path, trips, LAST_MILE[1], **more)
    assert day["ann"].endswith("shared-ride K 08:13")
    assert day.result["ride"].startswith("V")
    assert day.result["flyer"] == "rejected: it stays on public transport"  # C is a short walk

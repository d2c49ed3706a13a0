"""What became of a run's carpool offers and requests, as figures and as `carpools.csv`."""

from collections import Counter
from collections.abc import Iterator

from odt_stream.evaluation.csv_files import seconds_cell
from odt_stream.evaluation.evidence import Evidence
from odt_stream.evaluation.extension import Check, ResultsExtension
from odt_stream.evaluation.measures import Measure, Summary, counted, or_none, total_time
from odt_stream.model.units import to_ms
from odt_stream.services.carpool.messages import AboutCarpool, Paired, Posted, Side, Unpaired


class CarpoolResults(ResultsExtension):
    kinds, title, table = (AboutCarpool,), "Carpools", "carpools.csv"
    columns = "side,id,time,partner,reason,pickup,pickup_time,dropoff,dropoff_time"
    columns += ",detour_s,saving_s"
    measures = (
        Measure("carpool_offers", "Carpool offers"),
        Measure("carpool_requests", "Carpool requests"),
        Measure("carpools", "Carpools"),
        Measure("carpool_saving_s", "Time that carpools save", total_time),
    )

    def __init__(self) -> None:
        self._posted: dict[tuple[Side, str], Posted] = {}
        self._ends: dict[tuple[Side, str], Paired | Unpaired] = {}

    def add(self, message: AboutCarpool) -> None:
        match message:
            case Posted():
                self._posted[message.side, message.id] = message
            case Paired():
                self._ends["offer", message.id] = self._ends["request", message.request] = message
            case Unpaired():
                self._ends[message.side, message.id] = message

    def summary(self) -> Summary:
        if not self._posted:
            return {}
        sides = [side for side, _ in self._posted]
        pairs = [e for key, e in self._ends.items() if isinstance(e, Paired) and key[0] == "offer"]
        return {
            "carpool_offers": sides.count("offer"),
            "carpool_requests": sides.count("request"),
            "carpools": len(pairs),
            "carpool_saving_s": sum(pair.saving_ms or 0 for pair in pairs) / 1000,
        }

    def rows(self) -> Iterator[dict[str, str]]:
        for key, trip in self._posted.items():
            row = {"side": trip.side, "id": trip.id, "time": seconds_cell(trip.leaves_ms)}
            if not isinstance(end := self._ends.get(key), Paired):
                yield row | {"reason": end.reason if end else ""}
                continue
            yield row | {
                "partner": end.request if trip.offer else end.id,
                "pickup": end.pickup,
                "pickup_time": seconds_cell(end.pickup_ms),
                "dropoff": end.dropoff,
                "dropoff_time": seconds_cell(end.dropoff_ms),
                "detour_s": seconds_cell(end.detour_ms),
                "saving_s": seconds_cell(end.saving_ms),
            }

    @classmethod
    def printed(cls, s: Summary) -> Iterator[tuple[str, str]]:
        trips = f"{s['carpool_offers']:,} offers and {s['carpool_requests']:,} requests"
        yield "Carpools", f"{s['carpools']:,}, of {trips}"

    @classmethod
    def sentence(cls, s: Summary) -> str:
        return (
            f"Of {counted(s['carpool_requests'], 'carpool request')},"
            f" {or_none(s['carpools'])} found a driver,"
            f" which saves {total_time(s['carpool_saving_s'])} against going alone."
        )

    @classmethod
    def checks(cls, evidence: Evidence) -> dict[str, Check]:
        entries = [said for _, said in evidence.entries(AboutCarpool)]
        title = "Each carpool trip is answered once, on its terms"
        return {"carpools": Check(title, _check_carpools(entries), bool(entries))}


def _check_carpools(entries: list[AboutCarpool]) -> Iterator[str]:
    """A run's carpools must be ones that their drivers and riders asked for."""
    posted = {(said.side, said.id): said for said in entries if isinstance(said, Posted)}
    endings: Counter[tuple[str, str]] = Counter()
    for said in entries:
        if isinstance(said, Unpaired):
            endings[said.side, said.id] += 1
        elif isinstance(said, Paired):
            endings.update([("offer", said.id), ("request", said.request)])
            driver, rider = posted.get(("offer", said.id)), posted.get(("request", said.request))
            if driver and rider:
                yield from _check_terms(said, driver, rider)
    for side, name in sorted({*posted, *endings}):
        if (side, name) not in posted:
            yield f"carpool {side} {name} is answered, but was never posted"
        elif endings[side, name] != 1:
            yield f"carpool {side} {name} is answered {endings[side, name]} times"


def _check_terms(pair: Paired, driver: Posted, rider: Posted) -> Iterator[str]:
    # Times are rounded to the second.
    if not max(driver.leaves_ms, rider.leaves_ms) - 1000 < pair.pickup_ms <= pair.dropoff_ms:
        yield f"carpool offer {pair.id} picks up {pair.request} at a time that cannot be"
    cap_s = driver.offer.max_detour_s if driver.offer else None
    if cap_s is not None and pair.detour_ms > to_ms(cap_s):
        yield f"carpool offer {pair.id} makes a longer detour than its driver allows"

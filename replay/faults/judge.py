"""Compares what a run shows and records with what its drivers and riders really did.

It is also the run's client. It books rides while things go wrong, and more once they have stopped.
"""

import random
from collections import Counter, defaultdict

from odt_stream.agents.base import Agent, Subscribe, WakeAt
from odt_stream.agents.driving.human_driver import HumanDriver
from odt_stream.agents.faults import Faulty
from odt_stream.evaluation.figures import Figures
from odt_stream.model.faults import Faults
from odt_stream.protocol.booking import Book, Progress
from odt_stream.protocol.demand import Booked, Ended, Reopened, ReportRefused
from odt_stream.protocol.driving import Alighted, Boarded, CabStatus, NoShow
from odt_stream.protocol.v2v import Claim
from odt_stream.scenario.agents import fault_span
from odt_stream.scenario.world import SOURCE

RIGHT_WITHIN_MS = 90_000
"""After the last fault, no display or status may stay wrong for longer."""
ENDED_WITHIN_MS = 3_600_000
STANDS_MS, OVERDUE_MS = 200_000, 120_000
"""By when a standing van has passed its rider on: with GPS, and after the pickup's time without."""
_TICK_MS = 10_000


class Judge(Agent):
    name = "judge"

    def __init__(self, world, agents):
        self.violations, self.counts, self.longest_wrong_ms = [], Counter(), 0
        self.is_over = False
        self._world, self._rng = world, random.Random(f"{world.settings.seed}:judge")
        self._drivers = [each for each in agents if isinstance(each, HumanDriver)]
        self._links = next(each for each in agents if isinstance(each, Faulty)).link_faults
        self._outages = {n: o.cut_off + o.crashed for n, o in self._links.outages.items()}
        mishaps = (each for d in self._drivers for each in d.mishaps.intervals.values())
        ends_ms = (end_ms for each in (*self._outages.values(), *mishaps) for _, end_ms in each)
        self._calm_ms = max([fault_span(world)[1], *ends_ms])
        self._new_ms = self._calm_ms + RIGHT_WITHIN_MS
        times_ms = {f"c{n}": self._rng.randrange(300_000) for n in range(2)}
        times_ms |= {"last": self._calm_ms - self._rng.randrange(400_000), "new": self._new_ms}
        ids = world.router.streets.ids
        self._orders = [(ms, Book(key, *self._rng.sample(ids, 2))) for key, ms in times_ms.items()]
        self._rows = defaultdict(list)
        self._figures = Figures(world.fleet, world.settings, self._note_row)
        self._requests, self._endings, self._progress = {}, {}, {}
        self._holders, self._wrong_since_ms, self._standing = defaultdict(set), {}, {}
        self._busy_ms, self._forgery = {}, None

    def start(self, now_ms):
        kinds = Booked, Ended, Reopened, ReportRefused, Progress, Claim, CabStatus
        return [*map(Subscribe, (*kinds, Boarded, Alighted)), WakeAt(now_ms + _TICK_MS // 3)]

    def receive(self, message, now_ms):
        if message is not self._forgery:  # It is not in the vehicle's own journal.
            self._figures.add(message)
        match message:
            case Booked():
                request = self._world.rules.promise(message.booking, message.direct_ms or 0)
                self._requests[request.id] = request
            case Ended():
                self._require(message.request not in self._endings, f"{message.request} ends twice")
                self._endings[message.request] = message
            case Reopened():
                self.counts["reopened"] += 1
                self._require(self._endings.pop(message.request, None), "an open ride is reopened")
            case Progress():
                self._progress[message.id] = message
            case Claim():
                if message.request == "last" and not self._holders["last"]:
                    self._hold_up(message.vehicle, now_ms)
                self._holders[message.request].add(message.vehicle)
            case ReportRefused():
                self.counts["reports refused"] += 1
            case CabStatus():
                self.counts.update({message.status} - {"working"})
        return ()

    def wake(self, alarm, now_ms):
        yield WakeAt(now_ms + _TICK_MS)
        yield from (
            o for at_ms, o in self._orders if at_ms <= now_ms and o.id not in self._progress
        )
        if now_ms < self._calm_ms:
            yield from self._forge(now_ms)
        else:
            self._links.faults = Faults()
            self._check_progress(now_ms)
        self._check_estimates(now_ms)
        self._check_relief(now_ms)
        has_ended = "new" in self._endings and self._endings.keys() == self._requests.keys()
        is_quiet = not (self._wrong_since_ms or any(each.aboard for each in self._drivers))
        self._require(now_ms < self._new_ms + ENDED_WITHIN_MS, "the run does not come to an end")
        self.is_over = bool(self.violations) or (has_ended and is_quiet)

    def conclude(self):
        """Compare the rows of `requests.csv` with what happened."""
        self._figures.finish()
        for request in self._requests:
            carriers = [d.vehicle for d in self._drivers if d.outcomes.get(request) == "alighted"]
            rows = [(row.status, row.vehicle) for row in self._rows[request]]
            if carriers:
                is_right = rows == [("served", each) for each in carriers] and len(rows) == 1
            else:
                was_missed = any(request in driver.outcomes for driver in self._drivers)
                wrong = ("served",) if was_missed else ("served", "no_show")
                is_right = len(rows) == 1 and rows[0][0] not in wrong
            self._require(
                is_right, f"{request} was carried by {carriers}, and is recorded as {rows}"
            )
            self.counts.update(["requests", *(status for status, _ in rows)])
        is_served = [row.status for row in self._rows["new"]] == ["served"]
        self._require(is_served or self._world.by_radio, "a request after the faults is not served")

    def _note_row(self, outcome):
        self._rows[outcome.asked.id].append(outcome)

    def _require(self, holds, problem):
        if not holds:
            self.violations.append(problem)

    def _hold_up(self, vehicle, now_ms):
        """A driver who stops just after winning a ride is too rare to be left to chance."""
        (driver,) = [each for each in self._drivers if each.vehicle == vehicle]
        if mishap := self._rng.choice(["stall", "away", None, None]):
            driver.mishaps.intervals[mishap].append((now_ms, self._calm_ms))

    def _forge(self, now_ms):
        """Now and then a vehicle reports on a ride that has never been its own."""
        driver, still_open = self._rng.choice(self._drivers), self._requests.keys() - self._endings
        if still_open and self._rng.random() < 0.1 and not self._world.settings.latency:
            request = self._requests[self._rng.choice(sorted(still_open))]
            if driver.vehicle not in self._holders[request.id]:
                kind = self._rng.choice([NoShow, Alighted])
                self._forgery = kind(driver.vehicle, request.id, request.destination, now_ms)
                yield self._forgery

    def _check_estimates(self, now_ms):
        if self._is_up(SOURCE, now_ms - _TICK_MS, now_ms):
            for ride in self._progress.values():
                next_s = ride.dropoff_s if ride.status == "aboard" else ride.pickup_s
                is_past = not ride.ended and next_s is not None and next_s * 1000 < now_ms - 1
                self._require(not is_past, f"the estimate for {ride.id} is in the past")

    def _check_progress(self, now_ms):
        self._wrong_since_ms = {w: self._wrong_since_ms.get(w, now_ms) for w in self._wrongs()}
        for wrong, since_ms in self._wrong_since_ms.items():
            self.longest_wrong_ms = max(self.longest_wrong_ms, now_ms - since_ms + _TICK_MS)
            self._require(now_ms - since_ms < RIGHT_WITHIN_MS, wrong)

    def _wrongs(self):
        boarded = {r for d in self._drivers for r, what in d.outcomes.items() if what != "no-show"}
        pickups = Counter(request for driver in self._drivers for request in _pickups(driver))
        yield from (f"two vans go for {request}" for request, n in pickups.items() if n > 1)
        for driver in self._drivers:
            name, shown = driver.vehicle, {stop.request for stop in driver.display.stops}
            for request in _pickups(driver):
                if request in self._endings or request in boarded:
                    yield f"{name} still shows the pickup of {request}"
            for request, what in driver.outcomes.items():
                ending, ride = self._endings.get(request), self._progress.get(request)
                if what == "boarded" and (ending or request not in shown):
                    yield f"{request} is in {name}, but has ended or is not on its display"
                if what == "alighted" and not (ending and ending.vehicle == name):
                    yield f"{request} has left {name}, but is not served by it"
                if what != "boarded" and request in shown:
                    yield f"{name} still shows a stop for {request}"
                status = {"boarded": "aboard", "alighted": "served"}.get(what)
                if ride and status and (ride.status, ride.vehicle) != (status, name):
                    yield f"the client is not told that {request} is {status} with {name}"

    def _check_relief(self, now_ms):
        """A van that should long have come for its rider has passed the ride to a free one."""
        settings = self._world.settings
        for driver in self._drivers:
            if driver.display.stops or driver.display.paused:
                self._busy_ms[driver.vehicle] = now_ms
        if settings.loss or settings.latency > 0.05 or self._world.by_radio:
            return
        for driver in self._drivers:
            if request := self._neglected_by(driver, now_ms):
                for other in self._drivers:
                    problem = f"{driver.vehicle} stands with {request}, and {other.vehicle} is free"
                    could_take = self._could_take(other, self._requests[request], now_ms)
                    self._require(not could_take, problem)

    def _neglected_by(self, driver, now_ms):
        """The next pickup of a van that has stood too long, with GPS on or off throughout."""
        name, mishaps = driver.vehicle, driver.mishaps
        first = next(iter(driver.display.stops), None)
        stands = mishaps.has("stall", now_ms) or mishaps.has("away", now_ms)
        is_waiting = first and first.action == "pickup" and first.request not in driver.outcomes
        if not (stands and is_waiting and self._is_up(name, now_ms - _TICK_MS, now_ms)):
            self._standing.pop(name, None)
            return None
        case = first.request, driver.sends_fixes(now_ms), driver.arrives_ms
        if self._standing.get(name, (None,))[0] != case:
            since_ms, due_ms = max(now_ms, driver.arrives_ms), first.at_s * 1000
            limit_ms = since_ms + STANDS_MS if case[1] else max(since_ms, due_ms) + OVERDUE_MS
            self._standing[name] = case, limit_ms
        return first.request if now_ms > self._standing[name][1] else None

    def _could_take(self, driver, request, now_ms):
        """It has been idle and in contact for a minute, and is near enough."""
        since_ms, router = now_ms - 60_000, self._world.router
        drive_ms, _ = router.direct(driver.node, router.streets.index[request.origin])
        return (
            driver.arrives_ms < since_ms
            and all(map(driver.sends_fixes, range(since_ms, now_ms, _TICK_MS)))
            and self._busy_ms.get(driver.vehicle, 0) < since_ms
            and self._is_up(driver.vehicle, since_ms, now_ms)
            and request.id not in {*self._endings, *driver.outcomes}
            and now_ms + drive_ms + 30_000 < request.latest_pickup_ms
        )

    def _is_up(self, node, since_ms, until_ms):
        return not any(a <= until_ms and since_ms <= b for a, b in self._outages[node])


def _pickups(driver):
    return [stop.request for stop in driver.display.stops if stop.action == "pickup"]

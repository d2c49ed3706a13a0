"""One simulated driver, who follows a plan and reports as a real vehicle would."""

from dataclasses import dataclass, field, replace

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.driving.battery import SimulatedBattery
from odt_stream.agents.driving.motion import Car, Drive
from odt_stream.agents.driving.stop_log import StopLog
from odt_stream.model.slots import Slot
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Stop
from odt_stream.network.roads.router import Router
from odt_stream.protocol.disruptions import OffPlan
from odt_stream.protocol.driving import (
    Arrived,
    BatteryLevel,
    Drove,
    Plan,
    Recall,
    RiderAnswer,
    Whereabouts,
)


@dataclass(slots=True)
class DriverState:
    drive: Drive
    plan_number: int = -NEVER
    stops: list[Stop] = field(default_factory=list)
    logbook: StopLog = field(default_factory=StopLog)
    due_ms: int = NEVER
    at_kerb: Stop | None = None
    slots: tuple[Slot, ...] = ()
    used_kwh: float = 0


class Driver:
    def __init__(
        self,
        alarm: int,
        vehicle: str,
        state: DriverState,
        router: Router,
        round_ms: int,
        battery: SimulatedBattery | None = None,
    ) -> None:
        self.vehicle = vehicle
        self.state = state
        self.car = Car(state.drive, router.node)
        self._alarm = alarm
        self._router = router
        self._round_ms = round_ms
        self._battery = battery

    def on_plan(self, plan: Plan, now_ms: int) -> Actions:
        state = self.state
        if plan.number <= state.plan_number:
            return ()
        if state.due_ms < now_ms and not state.at_kerb:
            # It has been down, and has driven on meanwhile from where the plan takes it to be.
            stops = tuple(stop for stop in plan.stops if stop.action != "via")
            return *self.on_due(now_ms), *self.on_plan(replace(plan, stops=stops), now_ms)
        state.plan_number, state.slots = plan.number, plan.slots
        state.stops = [s for s in plan.stops if not (state.logbook.has(s) or s.is_over(now_ms))]
        if state.at_kerb:
            begun = "pickup", state.at_kerb.request
            state.stops = [stop for stop in state.stops if (stop.action, stop.request) != begun]
            return ()
        index, first = self._router.streets.index, state.stops[0] if state.stops else None
        self.car.cut_at_next_node(now_ms, first and (index[first.node], first.at_ms))
        return self._steer()

    def on_new_traffic(self, router: Router, now_ms: int) -> Actions:
        """Finish the edge, and take the best way from its end."""
        self._router = router
        if self.state.at_kerb or not self.state.stops:
            return ()
        self.car.cut_at_next_node(now_ms)
        return self._steer()

    def on_due(self, now_ms: int) -> Actions:
        state, car = self.state, self.car
        if state.due_ms > now_ms:
            return
        if state.at_kerb:
            yield from self._ask_for_rider(state.at_kerb, now_ms)
            return
        at_ms, stop = state.due_ms, state.stops[0] if state.stops else None
        if car.moving:
            yield self._halt()
        if stop and self._router.streets.index[stop.node] == car.last_node and stop.at_ms <= at_ms:
            stop = state.stops.pop(0)
            if stop.at_ms != at_ms:
                stop = stop.begun_at(at_ms)
            car.stand_until(at_ms + stop.dwell_ms)
            if stop.action == "pickup":
                state.at_kerb = stop
                yield from self._ask_for_rider(stop, now_ms)
                return
            if stop.action == "dropoff":
                yield state.logbook.note_dropoff(self.vehicle, stop)
            if stop.action == "charge":
                yield from self._charge(stop)
        yield from self._steer()

    def on_answer(self, answer: RiderAnswer, now_ms: int) -> Actions:
        state, stop = self.state, self.state.at_kerb
        if stop is None or stop.request != answer.request:
            return
        # A real driver sees the rider at once, so asking takes no time unless it was slow.
        if (held_ms := now_ms - self._round_ms - stop.at_ms) > 0:
            stop = stop._replace(at_ms=stop.at_ms + held_ms)
            yield OffPlan(self.vehicle, "no answer", stop.at_ms, held_ms, stop.request)
        if answer.boards and all(each.request != stop.request for each in state.stops):
            yield OffPlan(self.vehicle, "out of turn", stop.at_ms, 0, stop.request)
        state.at_kerb = None
        self.car.stand_until(stop.at_ms + stop.dwell_ms)
        yield state.logbook.note(self.vehicle, stop, "boarded" if answer.boards else "no-show")
        if held_ms > 0 and not answer.boards:
            # Its vehicle may have let the ride go, and then knows nothing of this wait.
            yield Whereabouts(self.vehicle, stop.node, max(stop.at_ms + stop.dwell_ms, now_ms))
        yield from self._steer()

    def on_recall(self, recall: Recall, now_ms: int) -> Actions:
        yield from self.state.logbook.reports(self.vehicle, recall.requests)
        if recall.by_vehicle:
            node, at_ms = self.car.next_node(now_ms)
            yield Whereabouts(self.vehicle, self._router.streets.ids[node], at_ms)
            if battery := self._battery:
                used_kwh = self.state.used_kwh + battery.kwh_for(self.car.driven_cm(now_ms))
                yield BatteryLevel(self.vehicle, min(max(battery.share(used_kwh), 0), 1), at_ms)

    def pull_over(self, now_ms: int) -> Actions:
        self.car.cut_at_next_node(now_ms)
        return (self._halt(),) if self.car.moving else ()

    def _steer(self) -> Actions:
        """Route the drive as far as the next standstill, and set the alarm for it."""
        car, stops = self.car, self.state.stops
        free_ms, blocked = car.drive.times_ms[-1], False
        while stops:
            stop = stops[0]
            if stop.action == "via" and stop.at_ms < free_ms:
                del stops[0]  # The plan came late, and its starting point is behind.
                continue
            node = self._router.streets.index[stop.node]
            if node != car.last_node:
                path = self._router.path(car.drive.vertices[-1], node, free_ms, stop.at_ms)
                blocked = path is None
                if path is None or (path.leave_ms > free_ms and car.moving):
                    break
                free_ms = car.extend(path)
            elif stop.at_ms > free_ms:
                if car.moving:
                    break
                free_ms = stop.at_ms
            if stop.action != "via":
                break
            del stops[0]
        self.state.due_ms = free_ms if car.moving or (stops and not blocked) else NEVER
        return () if self.state.due_ms == NEVER else (WakeAt(free_ms, self._alarm),)

    def _ask_for_rider(self, stop: Stop, now_ms: int) -> Actions:
        """Asks again and again, and less often the longer there is no answer."""
        wait_ms = min(max(now_ms - stop.at_ms, self._round_ms // 2), 5 * self._round_ms)
        self.state.due_ms = now_ms + wait_ms
        arrived = Arrived(self.vehicle, stop.request or "", stop.node, stop.at_ms)
        return arrived, WakeAt(self.state.due_ms, self._alarm)

    def _charge(self, stop: Stop) -> Actions:
        state = self.state
        if self._battery and (charged := self._battery.plug_in(stop, state.slots, state.used_kwh)):
            state.used_kwh -= charged.kwh
            yield charged

    def _halt(self) -> Drove:
        drive, riders = self.car.drive, len(self.state.logbook.aboard)
        nodes = list(map(self._router.node_ids.__getitem__, drive.vertices))
        drove = Drove(self.vehicle, nodes, drive.times_ms, sum(drive.lengths_cm), riders)
        self.car.stand_until(drive.times_ms[-1])
        if self._battery:
            self.state.used_kwh += self._battery.kwh_for(drove.length_cm)
        return drove

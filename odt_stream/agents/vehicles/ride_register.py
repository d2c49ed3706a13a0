"""Which of a host's vehicles answers for which ride, and what each remembers of past ones."""

from collections import deque
from collections.abc import Iterator, Sequence

from odt_stream.agents.vehicles.commitments import Commitments, HandOver
from odt_stream.model.request import Ride

_RELEASED_KEPT = 16
_DONE_KEPT = 64


class RideRegister:
    """A vehicle answers for the rides in its schedule, and for those that it is handing over."""

    def __init__(self, vehicles: int) -> None:
        self._holders: dict[str, set[int]] = {}
        self._hand_overs: dict[tuple[str, int], HandOver] = {}
        self._released = [deque[Ride](maxlen=_RELEASED_KEPT) for _ in range(vehicles)]
        """Rides given up lately, whose riders a driver who is ahead of the plan may yet pick up."""
        self._done = [deque[str](maxlen=_DONE_KEPT) for _ in range(vehicles)]
        """Requests dealt with lately, which a vehicle that never heard so may yet announce."""
        self._called_off: set[tuple[str, int]] = set()
        """Rides that a simulated vehicle was told to give up, and goes through with."""

    def holders(self, request_id: str) -> list[int]:
        return sorted(self._holders.get(request_id, ()))

    def busy_vehicles(self) -> list[int]:
        return sorted({vehicle for holders in self._holders.values() for vehicle in holders})

    def hand_overs(self) -> Iterator[tuple[int, HandOver]]:
        return ((vehicle, each) for (_, vehicle), each in sorted(self._hand_overs.items()))

    def is_handing_over(self, vehicle: int, request_id: str) -> bool:
        return (request_id, vehicle) in self._hand_overs

    def handed_over(self, vehicle: int, request_id: str) -> Ride | None:
        hand_over = self._hand_overs.get((request_id, vehicle))
        return hand_over.ride if hand_over else None

    def is_called_off(self, vehicle: int, request_id: str) -> bool:
        return (request_id, vehicle) in self._called_off

    def is_done(self, vehicle: int, request_id: str) -> bool:
        return request_id in self._done[vehicle]

    def released(self, vehicle: int, request_id: str) -> Ride | None:
        return next((r for r in self._released[vehicle] if r.request.id == request_id), None)

    def has_held(self, vehicle: int, request_id: str) -> bool:
        holds = vehicle in self._holders.get(request_id, ())
        return holds or self.released(vehicle, request_id) is not None

    def exchange(
        self, vehicle: int, taken: Sequence[Ride], given: Sequence[Ride], now_ms: int
    ) -> None:
        for ride in taken:
            self._holders.setdefault(ride.request.id, set()).add(vehicle)
            self._hand_overs.pop((ride.request.id, vehicle), None)
            while old := self.released(vehicle, ride.request.id):
                self._released[vehicle].remove(old)
        for ride in given:
            self._holders.setdefault(ride.request.id, set()).add(vehicle)
            self._hand_overs[ride.request.id, vehicle] = HandOver(ride, now_ms)
            self.release(vehicle, ride)

    def release(self, vehicle: int, ride: Ride) -> None:
        self._released[vehicle].append(ride)

    def call_off(self, vehicle: int, request_id: str) -> None:
        self._called_off.add((request_id, vehicle))

    def mark_done(self, vehicle: int, request_id: str) -> None:
        self._done[vehicle].append(request_id)

    def forget(self, vehicle: int, request_id: str) -> None:
        self._hand_overs.pop((request_id, vehicle), None)
        self._called_off.discard((request_id, vehicle))
        holders = self._holders[request_id]
        holders.remove(vehicle)
        if not holders:
            del self._holders[request_id]

    def to_store(self, vehicle: int) -> tuple[tuple[Ride, ...], tuple[Ride, ...], tuple[str, ...]]:
        """The rides that it is handing over, has released, and is done with."""
        handing = tuple(h.ride for (_, holder), h in self._hand_overs.items() if holder == vehicle)
        return handing, tuple(self._released[vehicle]), tuple(self._done[vehicle])

    def restore(self, vehicle: int, commitments: Commitments) -> None:
        self._released[vehicle].extend(commitments.released)
        self._done[vehicle].extend(commitments.done)

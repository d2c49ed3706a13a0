"""What a source knows about a request that has not ended."""

from dataclasses import dataclass, field

from odt_stream.model.lifecycle import Stage, after
from odt_stream.model.request import Booking, Request
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.protocol.demand import StopsChosen
from odt_stream.protocol.driving import AtStop
from odt_stream.protocol.presence import Holding
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.v2v import Claim

PATIENCE_MS = 600_000
"""How long past the expected pickup a rider with a vehicle on its way keeps waiting."""

_MOST_LATE_MS = 7_200_000
"""A vehicle that is always about to come cannot keep its rider waiting for ever."""
_RETRY_SHARE = 8


@dataclass(slots=True)
class Rider:
    booking: Booking
    request: Request
    set: int
    announce_ms: int
    attempts: int = 0
    version: int = 1
    holder: str | None = None
    aboard: str | None = None
    """The vehicle that the rider got into, which need not be the one that holds the ride."""
    expected_ms: int = -NEVER
    """The pickup time that a late vehicle has reported."""
    voucher: str | None = None
    """The host whose heartbeat last listed the ride, and `vouched_ms` is when."""
    vouched_ms: int = -NEVER
    abandoned: bool = False
    """Whether a holder has fallen silent. It may have picked the rider up all the same."""
    stage: Stage = "waiting"
    held_by: list[str] = field(default_factory=list)
    """Every vehicle that has held the ride. Only these may report on it."""
    missed: tuple[str, int] | None = None
    """Which vehicle found nobody, and when, while another may yet report a boarding."""
    told: StopsChosen | None = None
    stops_by: dict[str, tuple[str, str] | None] = field(default_factory=dict)
    """Of a rider who walks: the stops that each vehicle last claimed."""

    def __post_init__(self) -> None:
        if self.vehicle:
            self.note_holder(self.vehicle)
        if self.stage == "waiting" and self.vehicle:  # A stored rider may have no stage.
            self.stage = "aboard" if self.aboard else "assigned"

    @property
    def vehicle(self) -> str | None:
        return self.aboard or self.holder

    def give_up_ms(self, rules: Rules) -> int:
        """A claim may have gone unheard, so even a rider with no vehicle waits out the window."""
        due_ms = min(self.request.latest_pickup_ms, self.request.latest_dropoff_ms) + rules.round_ms
        if self.holder or self.voucher or self.abandoned:
            return min(max(due_ms, self.expected_ms), due_ms + _MOST_LATE_MS) + PATIENCE_MS
        if rules.answer_within_ms is None or self.held_by:
            return due_ms
        # It ends between two auctions, and after one at least.
        rounds, asked_ms = Rounds(rules.round_ms), self.booking.time_ms
        first_ms = rounds.at_or_after(asked_ms) + rules.round_ms
        return min(due_ms, max(rounds.start(asked_ms + rules.answer_within_ms), first_ms))

    def retry_ms(self, rules: Rules, now_ms: int) -> int:
        """How long to wait for the next auction. It is longer while the pickup is far off.

        Schedules change most just after a batch of bookings, and again as the day of travel nears.
        """
        ahead_ms = self.request.earliest_pickup_ms - rules.max_wait_ms - now_ms
        return max(rules.retry_ms, min(now_ms - self.booking.time_ms, ahead_ms) // _RETRY_SHARE)

    def note_holder(self, vehicle: str) -> bool:
        """Tells whether it is a new one."""
        if is_new := vehicle not in self.held_by:
            self.held_by.append(vehicle)
        return is_new

    def note_claim(self, claim: Claim | Holding) -> bool:
        """Tells whether its vehicle or its stops are new."""
        is_new = self.note_holder(claim.vehicle)
        if self.request.walks is None or self.is_outdated(claim):
            return is_new
        is_new |= self.stops_by.get(claim.vehicle) != claim.stops
        self.stops_by[claim.vehicle] = claim.stops
        return is_new

    def is_outdated(self, claim: Claim | Holding) -> bool:
        return claim.vehicle == self.holder and claim.version < self.version

    def has_stops_of(self, claim: Claim | Holding) -> bool:
        return not self.request.has_choice and claim.stops == self.request.stops

    def accepts(self, claim: Claim | Holding) -> bool:
        return self.has_stops_of(claim) and self.is_won_by(claim.vehicle, claim.version)

    def choose(self, stops: tuple[str, str], source: str, now_ms: int) -> None:
        """Fix the stops for good, if they are among the rider's meeting points."""
        assert self.request.walks
        pickups = [point for point in self.request.walks.pickups if point.node == stops[0]]
        dropoffs = [point for point in self.request.walks.dropoffs if point.node == stops[1]]
        if pickups and dropoffs:
            self.request = request = self.request.between(pickups[0], dropoffs[0], now_ms)
            there_ms = request.earliest_pickup_ms
            self.told = StopsChosen(source, request.id, now_ms, there_ms, pickups[0], dropoffs[0])

    def is_walking(self, at_ms: int) -> bool:
        """Whether the rider has yet to get to the pickup's stop, or to hear which it is."""
        return self.request.has_choice or (self.told is not None and at_ms < self.told.there_ms)

    def shuns(self, stop: AtStop) -> bool:
        """Whether a vehicle at its pickup has other stops than the rider was told."""
        stops = self.request.stops
        return stops is not None and (stop.node, self.stops_by.get(stop.vehicle)) != (
            stops[0],
            stops,
        )

    def is_won_by(self, vehicle: str, version: int) -> bool:
        """The highest version stands, and then the lowest vehicle id."""
        return self.holder is None or (-version, vehicle) < (-self.version, self.holder)

    def claim(self, vehicle: str, version: int, now_ms: int) -> None:
        self.note_holder(vehicle)
        self.stage = after(self.stage, "claim")
        self.holder, self.version, self.vouched_ms = vehicle, version, now_ms

    def unassign(self) -> None:
        self.stage = after(self.stage, "unassign")
        self.holder, self.abandoned, self.version = None, True, self.version + 1

    def board(self, vehicle: str, now_ms: int) -> None:
        self.stage = after(self.stage, "board")
        self.aboard, self.vouched_ms, self.missed = vehicle, now_ms, None

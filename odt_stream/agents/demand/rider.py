"""What a source knows about a request that has not ended."""

from dataclasses import dataclass

from odt_stream.model.request import Booking, Request
from odt_stream.model.units import NEVER
from odt_stream.protocol.v2v import Claim

PATIENCE_MS = 600_000
"""How long past the expected pickup a rider with a vehicle on its way keeps waiting."""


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
    expected_ms: int = -NEVER
    """The pickup time that a late vehicle has told of."""
    voucher: str | None = None
    """The host whose heartbeat last listed the ride."""
    vouched_ms: int = -NEVER
    abandoned: bool = False
    """Whether a holder has fallen silent. It may have picked the rider up all the same."""

    def give_up_ms(self, round_ms: int) -> int:
        """A claim may have gone unheard, so even a rider with no vehicle waits out the window."""
        due_ms = min(self.request.latest_pickup_ms, self.request.latest_dropoff_ms) + round_ms
        if self.holder or self.voucher or self.abandoned:
            return max(due_ms, self.expected_ms) + PATIENCE_MS
        return due_ms

    def hear(self, claim: Claim, now_ms: int) -> None:
        if self.holder is None or claim.beats(self.version, self.holder):
            self.version, self.holder, self.vouched_ms = claim.version, claim.vehicle, now_ms

"""What a run's carpool service says of the drivers' offers and riders' requests of its tables."""

from typing import Literal

from odt_stream.protocol.message import Message, message
from odt_stream.services.planner.messages import CarpoolOffer, CarpoolRequest

SERVICE = "carpools"
PERIOD_MS = 600_000
NOTICE_MS = 2 * PERIOD_MS
"""Each trip is put up for two matchings, so that those who leave close together meet in one."""

Side = Literal["offer", "request"]


@message
class AboutCarpool(Message):
    channel = "carpool"
    address_field = "id"

    id: str


@message
class Posted(AboutCarpool):
    """An offer or a request, whose departure is `leaves_ms`. The two have ids of their own."""

    kind = "posted"

    leaves_ms: int
    offer: CarpoolOffer | None = None
    request: CarpoolRequest | None = None

    @property
    def side(self) -> Side:
        return "offer" if self.offer else "request"


@message
class Paired(AboutCarpool):
    """The offer `id` takes a rider. The saving is against both travelling alone, if both can."""

    kind = "paired"

    request: str
    pickup: str
    pickup_ms: int
    dropoff: str
    dropoff_ms: int
    detour_ms: int
    saving_ms: int | None


@message
class Unpaired(AboutCarpool):
    kind = "unpaired"

    side: Side
    reason: str

"""The beat to which vehicles talk.

Time is cut into rounds on the clock that all parties share. A round holds one auction from its
announcement to its claim, and whatever it decides takes effect when it ends. The gaps between the
steps are the time that a message has to arrive.
"""


class Rounds:
    def __init__(self, length_ms: int) -> None:
        self.length_ms = length_ms
        self.latency_ms = length_ms // 10
        """A message that takes no longer than this is in time for the next step."""
        self.price_ms = length_ms * 15 // 100
        """Announcements and offers made at the start of the round are priced."""
        self.last_bid_ms = length_ms * 50 // 100
        self.close_ms = length_ms * 65 // 100
        """Each bidder works out whether it has won."""
        self.regroup_ms = length_ms * 78 // 100
        """The radio names the connected sets for the next round, in time to subscribe to them."""

    def start(self, now_ms: int) -> int:
        return now_ms - now_ms % self.length_ms

    def at_or_after(self, time_ms: int) -> int:
        """The start of the first round that does not begin before `time_ms`."""
        return time_ms + -time_ms % self.length_ms

    def after(self, now_ms: int) -> int:
        return self.start(now_ms) + self.length_ms

    def next_close(self, now_ms: int) -> int:
        """The first closing step after `now_ms`."""
        return self.after(now_ms - self.close_ms) + self.close_ms

    def horizon(self, now_ms: int) -> int:
        """When a plan made now takes effect: at the first round's end that the driver can make."""
        return self.at_or_after(now_ms + 2 * self.latency_ms)

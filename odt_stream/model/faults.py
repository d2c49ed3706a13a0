"""What goes wrong in a simulation of faults."""

from dataclasses import astuple, dataclass


@dataclass(frozen=True, slots=True)
class Faults:
    loss: float = 0
    """The share of messages that a receiver misses."""
    duplication: float = 0
    delay_ms: float = 0
    """The mean of an exponential delay. Each message draws its own, which also reorders them."""
    partitions: float = 0
    """How often an hour each node is cut off from the others."""
    crashes: float = 0
    """How often an hour each node stops, and restarts with only what it had stored."""
    breakdowns: float = 0
    """The share of vehicle hosts that at some point stop for good."""
    skew_ms: float = 0
    """The most by which a vehicle host's clock is wrong."""
    driver_faults: float = 0
    """How often an hour each kind of mishap befalls each driver. With any, vehicles are real."""
    outage_ms: float = 60_000
    """The mean length of a partition, a crash or a mishap."""

    def __bool__(self) -> bool:
        return any(astuple(self)[:-1])

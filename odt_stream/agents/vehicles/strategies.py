"""Which desks make up each strategy and idle policy."""

from odt_stream.agents.vehicles.bidding import Bidding
from odt_stream.agents.vehicles.crew import Crew
from odt_stream.agents.vehicles.custom import CustomBidding, CustomIdling
from odt_stream.agents.vehicles.desk import Desk
from odt_stream.agents.vehicles.idling import Cruising, Rebalancing
from odt_stream.agents.vehicles.incidents import Incidents
from odt_stream.agents.vehicles.trading import Trading


def desks_for(crew: Crew) -> list[Desk]:
    """In order of precedence: a new rider comes before a trade, and a trade before an idle move."""
    strategy, idle = crew.rules.strategy, crew.rules.idle
    own, one_ahead = crew.rules.policies, strategy == "greedy"
    bidding = (
        CustomBidding(crew, one_ahead, own.bid_cost) if own.bid_cost else Bidding(crew, one_ahead)
    )
    desks: list[Desk] = [Incidents(crew), bidding]
    if strategy == "ornina":
        desks.append(Trading(crew))
    elif strategy in ("milp", "milp-sets"):
        from odt_stream.agents.vehicles.solving import Solving  # Only this needs HiGHS.

        desks.insert(1, Solving(crew, on_requests=strategy == "milp"))
    if own.idle_policy:
        desks.append(CustomIdling(crew, own.idle_policy))
    elif idle == "rebalance":
        desks.append(Rebalancing(crew))
    elif idle == "cruise":
        desks.append(Cruising(crew))
    return desks

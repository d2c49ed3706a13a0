"""Which behaviours make up each strategy and idle policy."""

from odt_stream.agents.vehicles.behaviour import Behaviour
from odt_stream.agents.vehicles.bidding import Bidding
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.agents.vehicles.incidents import Incidents
from odt_stream.agents.vehicles.making_room import MakingRoom
from odt_stream.agents.vehicles.rebalancing import Cruising, Rebalancing
from odt_stream.agents.vehicles.rebuilding import Rebuilding
from odt_stream.agents.vehicles.relief import Relief
from odt_stream.agents.vehicles.rostering import Rostering
from odt_stream.agents.vehicles.trading import Trading
from odt_stream.agents.vehicles.user_policies import CustomBidding, CustomRebalancing


def behaviours_for(hosted: HostedVehicles) -> list[Behaviour]:
    """In order of precedence: a new rider comes before a trade, and a trade before an idle move."""
    strategy, idle = hosted.rules.strategy, hosted.rules.idle
    own, one_ahead = hosted.rules.policies, strategy == "greedy"
    bidding = (
        CustomBidding(hosted, one_ahead, own.bid_cost)
        if own.bid_cost
        else Bidding(hosted, one_ahead)
    )
    behaviours: list[Behaviour] = [Incidents(hosted), bidding]
    if strategy == "ornina":
        rebuilding = Rebuilding(hosted)
        if not own.bid_cost:  # Under a user's rule, no bid may mean that the rider is unwanted.
            behaviours.append(MakingRoom(hosted, rebuilding))
        behaviours += [rebuilding, Trading(hosted, rebuilding.ahead_ms)]
    elif strategy in ("milp", "milp-sets"):
        from odt_stream.agents.vehicles.milp import MilpAllocation  # Only this needs HiGHS.

        behaviours.insert(1, MilpAllocation(hosted, on_requests=strategy == "milp"))
    if own.idle_policy:
        behaviours.append(CustomRebalancing(hosted, own.idle_policy))
    elif idle == "rebalance":
        behaviours.append(Rebalancing(hosted))
    elif idle == "cruise":
        behaviours.append(Cruising(hosted))
    if Rostering.is_needed(hosted):
        behaviours.insert(0, Rostering(hosted))
    if any(vehicle.battery for vehicle in hosted.schedules.vehicles):
        from odt_stream.agents.vehicles.charging import Charging

        behaviours.append(Charging(hosted))
    return [*behaviours, Relief(hosted)] if hosted.rules.resilient else behaviours

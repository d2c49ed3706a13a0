"""The names of the ways to dispatch."""

from typing import Literal

Strategy = Literal["ornina", "insertion", "greedy", "milp", "milp-sets"]
Cost = Literal["auto", "weights"]
Idle = Literal["rebalance", "stay", "cruise"]

"""The names of the ways to dispatch."""

from typing import Literal

Strategy = Literal["ornina", "insertion", "greedy", "milp", "milp-sets"]
Idle = Literal["rebalance", "stay", "cruise"]

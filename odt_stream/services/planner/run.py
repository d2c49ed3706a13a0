"""The planner is a node beside a run, and adds nothing to the run itself."""

from odt_stream.scenario.extension import Extension


class PlannerNode(Extension):
    name = node = "planner"

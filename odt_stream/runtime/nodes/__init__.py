"""One role of a run as a process of its own, which outlasts the others and the broker."""

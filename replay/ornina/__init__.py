"""The ORNInA paper's experiment, and a scenario that any command can take."""

"""The services of a run, as state machines that do no I/O."""

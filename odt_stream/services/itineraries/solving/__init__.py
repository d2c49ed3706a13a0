"""Personal itineraries as a chain of slots: the model, its solvers, and shared capacity."""

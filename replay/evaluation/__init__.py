"""What the evaluation of a run costs."""

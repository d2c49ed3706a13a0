"""Each service beside its paper, and all of them in one morning."""

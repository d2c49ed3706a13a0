"""Where drivers and riders meet and part, and who goes with whom."""

"""Where a driver and a rider should meet and part, and who should go with whom."""

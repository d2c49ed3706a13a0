"""The report on one run or several: statistics from each journal, and a page drawn from them."""

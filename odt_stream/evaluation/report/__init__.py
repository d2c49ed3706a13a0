"""The report on one run or several: a fold over each journal, and a page drawn from the folds."""

"""Plain twins of the algorithms, against which tests and benchmarks check the fast code."""

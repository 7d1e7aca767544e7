"""The use cases: each joins files, the store, the solvers and the simulation."""

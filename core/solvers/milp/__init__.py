"""The portfolio problem as integer and linear programs, for HiGHS and for other solvers."""

"""The portfolio problem and its solvers: no scenario files, no SQL, no printing."""

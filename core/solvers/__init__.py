"""The three methods, behind `solving.solve`."""

"""The three methods, behind `methods.solve`."""

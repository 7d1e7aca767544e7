"""The supply chain, twice: in SimPy, which emits events, and as a fast recursion."""

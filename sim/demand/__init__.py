"""Sources of orders, behind one protocol."""

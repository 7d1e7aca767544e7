"""Sources of orders, behind one base class."""

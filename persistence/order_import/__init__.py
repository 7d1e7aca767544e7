"""From an order export's columns to their roles, and to products and orders."""

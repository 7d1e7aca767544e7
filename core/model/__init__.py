"""The scenario, the portfolio and the rules that hold between them, as immutable values."""

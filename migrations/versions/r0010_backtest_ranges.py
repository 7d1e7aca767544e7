"""Whether a backtest's outcome lay in its ranges."""

from modfolio.migrations import ddl

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    expected = (f"expected_orders{end} {{real}}" for end in ("", "_low", "_high"))
    sides = "orders_lay TEXT", "on_time_lay TEXT"
    ddl.add_figures("backtests", "v_backtests", "later_orders BIGINT", *expected, *sides)

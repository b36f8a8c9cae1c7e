"""The reports on a policy, on today's orders and on a backtest."""

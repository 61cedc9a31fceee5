"""The backtest, and migration laws scored on observed flows."""

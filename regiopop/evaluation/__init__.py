"""Backtests, comparisons and scores of migration laws."""

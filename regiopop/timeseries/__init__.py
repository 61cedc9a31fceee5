"""Time series: fit, expected trajectory and random paths."""

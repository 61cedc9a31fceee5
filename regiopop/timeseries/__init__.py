"""Time series: fit, expected course and random paths."""

"""Estimating a Model from Observations: one module a component, joined in `assembly`."""

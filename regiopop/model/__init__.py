"""The Model, its folder format and its calibration."""

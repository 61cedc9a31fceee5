"""The Model, its stored schema and its upgrades."""

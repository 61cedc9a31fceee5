"""The cohort-component projection: its equations, its central run and its random paths."""

"""Study files, Observations and their checks."""

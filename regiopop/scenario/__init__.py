"""The assumptions of a projection: their keys, their files, and their checks against a Model."""

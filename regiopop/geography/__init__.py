"""Regions, their names and codes, distances and the region graph."""

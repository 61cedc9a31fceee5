"""Sharing each zone's projection among its municipalities, and adding those up into groups."""

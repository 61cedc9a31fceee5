"""The maps and charts of a result, and maps of a user's own table."""

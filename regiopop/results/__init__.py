"""The Projection that users hold, and its files."""

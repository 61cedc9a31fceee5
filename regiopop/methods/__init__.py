"""Classical stand-alone methods."""

"""Files from statistical offices, into tidy frames."""

"""Words and numbers in English or Spanish."""

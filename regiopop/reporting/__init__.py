"""The report on one place, as a PDF and as a Word file."""

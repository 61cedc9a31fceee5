"""What users hold: projections, comparisons and trends, and their files and figures."""

"""Life tables, fertility curves and age splitting: plain functions on arrays."""

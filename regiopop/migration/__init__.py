"""Laws of migration, their fitting and their scores."""

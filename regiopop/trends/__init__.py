"""`regiopop trend`: classical methods on a user's table, from its rows to the files written."""

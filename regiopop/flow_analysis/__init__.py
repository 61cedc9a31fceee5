"""`regiopop flows`: fitting migration laws on observed moves, and scoring them."""

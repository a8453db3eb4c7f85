"""Maps and trip records, read as their users have them."""

"""Today's orders for a whole shop, and what they would have earned in the past."""

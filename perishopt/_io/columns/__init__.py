"""What a column may be called, and what --column says that it means."""

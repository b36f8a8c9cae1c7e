"""What a result means: advice, shadow prices and conflicts."""

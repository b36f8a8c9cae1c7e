"""Sales histories, and the demand that they show."""

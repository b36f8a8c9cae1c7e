"""Singh and Khedlekar: stepping through the number of cycles, with complete or partial backlog."""

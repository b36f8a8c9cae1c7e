"""How a model is written in print: its symbols, and text for LaTeX."""

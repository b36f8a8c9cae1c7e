"""What lies behind `formulations.modelling`: from a stated model to algebra that any solver takes."""

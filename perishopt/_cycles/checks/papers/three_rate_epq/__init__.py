"""Mishra et al., "Production inventory model for controllable deterioration rate with shortages"."""

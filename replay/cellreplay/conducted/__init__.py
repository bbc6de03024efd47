"""Simulated robots for the conductor, as processes or on simulated time."""

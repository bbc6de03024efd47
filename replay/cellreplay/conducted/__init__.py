"""Simulated robots for the conductor."""

"""Simulated robots that follow a schedule, obey the permit, and go wrong on request."""

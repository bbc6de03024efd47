"""The guard's process: the loop that drives the monitor, and its endpoints."""

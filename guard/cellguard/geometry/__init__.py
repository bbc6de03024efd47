"""Footprints and the distances between them, seen from above."""

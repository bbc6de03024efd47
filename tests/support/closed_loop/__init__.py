"""Robots with mass under the real monitor and permits. Physics and geometry are our own here:
only loop.py imports the product. Lengths are in metres, and points are complex numbers."""

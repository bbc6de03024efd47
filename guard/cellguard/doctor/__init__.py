"""Listening to a cell for a few seconds, and saying what is likely to be wrong with it."""

from cellguard.doctor.report import Report, examine
from cellguard.doctor.terminal import render

__all__ = ["Report", "examine", "render"]

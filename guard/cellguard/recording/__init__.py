"""Recordings: every input of a guard and every event, in files that survive damage."""

from cellguard.recording.blocks import SUFFIX, Header
from cellguard.recording.reader import Batch, Loss, Run, find_runs, is_recording
from cellguard.recording.writer import DEFAULT_ROTATE_BYTES, start_recording

__all__ = [
    "DEFAULT_ROTATE_BYTES",
    "SUFFIX",
    "Batch",
    "Header",
    "Loss",
    "Run",
    "find_runs",
    "is_recording",
    "start_recording",
]

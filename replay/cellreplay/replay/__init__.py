"""Recordings and pose logs, replayed through the guard's own monitor and the checker's solver."""

from cellreplay.replay.analysis import replay
from cellreplay.replay.result import ReplayResult

__all__ = ["ReplayResult", "replay"]

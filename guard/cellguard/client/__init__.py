"""For programs that talk to a guard. Importing this loads neither numpy nor Shapely.

`keys` is a key folder, for a guard that has one.
"""

from cellguard.client.control import NoAnswer, request
from cellguard.client.interlock import Interlock
from cellguard.client.publisher import PosePublisher

__all__ = ["Interlock", "NoAnswer", "PosePublisher", "request"]

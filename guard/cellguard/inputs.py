"""Everything that can happen to a monitor, as plain data.

The daemon and replay both go through `apply`, so a recorded list of inputs gives the same events
again. An input is a kind, the time on the guard's clock, and the kind's arguments:

    ("message", now, payload)                  bytes from the `poses` endpoint
    ("pose", now, robot, t, x, y, yaw)         from a controller, in the robot's own units and frame
    ("reject", now, detail, robot)             something unusable; `robot` may be None
    ("stop", now, by)
    ("reset", now, by, recover)
    ("fault", now, detail)                     the guard itself failed
    ("advance", now)                           only time passed
"""

from collections.abc import Sequence
from typing import Any

Input = Sequence[Any]

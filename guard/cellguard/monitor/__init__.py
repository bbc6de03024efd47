"""The decision on a stop. With `cellguard.geometry`, this is all that there is to audit.

Nothing here touches a socket, a clock, a thread or a file.
"""

from cellguard.monitor.state_machine import Monitor

__all__ = ["Monitor"]

"""Pose logs, ours and other people's, as one stream in time order.

`open_logs` reads and checks every file at once, so a bad row is an `InputError` before any pose
comes out:

    with open_logs(cell, ["top1=ur.csv", "top2=run.mcap"], LogOptions(align="start")) as log:
        for poses in log.chunks():
            ...

Importing this package loads nothing heavy, so that a command can take `log_options` from it.
"""

from typing import TYPE_CHECKING

from cellreplay.logs.options import LogOptions, log_options

if TYPE_CHECKING:
    from cellreplay.logs.log import PoseLog, Poses, Taken, open_logs, split_argument

__all__ = ["LogOptions", "PoseLog", "Poses", "Taken", "log_options", "open_logs", "split_argument"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import cellreplay.logs.log

    return getattr(cellreplay.logs.log, name)

"""Jobs, schedules and failure lists as files, and the one table reader under them."""

from cellsched.tables.forms import read_failures, read_schedule
from cellsched.tables.jobs import read_job
from cellsched.tables.writing import (
    LENGTH_DECIMALS,
    TIME_DECIMALS,
    as_written,
    write_pose_log,
    write_schedule,
    write_table,
)

__all__ = [
    "LENGTH_DECIMALS",
    "TIME_DECIMALS",
    "as_written",
    "read_failures",
    "read_job",
    "read_schedule",
    "write_pose_log",
    "write_schedule",
    "write_table",
]

"""Asking a guard for its status."""

from cellguard.cell.cellfile import CellFile
from cellguard.client import NoAnswer, request
from cellguard.errors import Refusal
from cellguard.transport.fingerprint import fingerprint
from cellguard.transport.wire import Message
from cellguard.view.terminal import with_path


def ask_status(cell_file: CellFile, timeout_s: float, **options: object) -> Message:
    """The guard's status. `same_cell` says whether its footprints are those of our file."""
    settings = cell_file.cell.guard
    message = {"cmd": "status", **options}
    status = request(settings.control, message, keys=settings.keys, timeout_s=timeout_s)
    if not status.get("ok"):
        raise Refusal(f"status refused: {status.get('reason')}")
    same = status["cell"] == cell_file.sha256
    return {**status, "same_cell": same or status.get("fingerprint") == fingerprint(cell_file.cell)}


def fetch_status(cell_file: CellFile, timeout_s: float = 2.0) -> Message:
    """The status with `clearances` and `room_to_stop`, which cost the guard a little more."""
    try:
        return {"clearances": [], "room_to_stop": {}, **ask_status(cell_file, timeout_s, map=True)}
    except NoAnswer as silence:
        raise NoAnswer(with_path(str(silence), cell_file.path)) from None

"""Following the guard, the conductor and the cell file, once for all open pages."""

import asyncio
import re
import time
from collections import deque
from itertools import count
from pathlib import Path

from cellguard.cell.cellfile import CellFile, read_cell_file
from cellguard.client import NoAnswer, request
from cellguard.client.conductor import conductor_status
from cellguard.console.layout import layout
from cellguard.errors import InputError, Refusal
from cellguard.text import describe_event
from cellguard.transport.fingerprint import fingerprint
from cellguard.transport.wire import Message
from cellguard.view.status import ask_status
from cellguard.view.terminal import with_path

# The guard counts as lost when its latest answer was asked for this long ago.
LOST_AFTER_S = 0.6
HISTORY = 500

_GUARD_EVERY_S = 0.1
_OTHERS_EVERY_S = 0.5

_BUTTONS = {
    "reset CELL --recover": "Recover",
    "reset CELL --accept-lag": "Accept lag",
    "reset CELL": "Reset",
    "stop CELL": "Stop",
    "reload CELL": "Reload",
    "exclude CELL": "Exclude for",
    "include CELL": "Include for",
}


class Feed:
    """Only the event loop touches its fields; sockets wait in threads."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = read_cell_file(path)
        self._file_problem: str | None = None
        self._guarded: tuple[str, CellFile] | None = None  # The guard's cell, if we have seen it.
        self._layout = (self._file.sha256, layout(self._file.cell))
        self._status: Message | None = None
        self._asked = 0.0
        self._silence = "looking for the guard"
        self._live = False
        self._latest_event = 0
        self._history: deque[Message] = deque(maxlen=HISTORY)
        self._numbers = count(time.time_ns() // 1000)  # Higher than an earlier console's.
        self._job: Message | None = None

    async def follow(self) -> None:
        await asyncio.gather(self._follow_guard(), self._follow_conductor(), self._follow_file())

    def snapshot(self, known_layout: str, known_history: int) -> Message:
        """What a page shows, less what it has. `status` holds for `valid_s` from when it asked."""
        valid_s = self._asked + LOST_AFTER_S - time.monotonic()
        status = self._status if valid_s > 0 else None
        shown = self._file
        if status and self._guarded and self._guarded[0] == status["cell"]:
            shown = self._guarded[1]
        if self._layout[0] != shown.sha256:
            self._layout = (shown.sha256, layout(shown.cell))
        return {
            "file": self.path.name,
            "file_problem": self._file_problem,
            "layout_id": shown.sha256,
            "layout": None if known_layout == shown.sha256 else self._layout[1],
            "status": status,
            "valid_s": valid_s if status else LOST_AFTER_S,
            "lost": self._status is not None and status is None,
            "silence": self._silence,
            "job": self._job,
            "history": [entry for entry in self._history if entry["n"] > known_history],
        }

    async def command(self, message: Message) -> Message:
        """Pass a command on. A stop goes through whatever has become of the cell file."""
        try:
            if message["cmd"] != "stop":
                cell = (await asyncio.to_thread(read_cell_file, self.path)).cell
                message = {**message, "fingerprint": fingerprint(cell)}
            guard = (self._guarded[1] if self._guarded else self._file).cell.guard
            timeout_s = 10.0 if message["cmd"] == "reload" else 2.0
            answer = await asyncio.to_thread(
                request, guard.control, message, keys=guard.keys, timeout_s=timeout_s
            )
        except (InputError, NoAnswer) as problem:
            answer = {"ok": False, "reason": str(problem)}
        words = "; ".join(answer[key] for key in ("reason", "remedy") if answer.get(key))
        return {"ok": bool(answer.get("ok")), "reason": self._for_the_page(words)}

    async def _follow_guard(self) -> None:
        while True:
            asked, file = time.monotonic(), self._file
            # An edit to the addresses must not take the page away from a guard that runs.
            reached_by = self._guarded[1] if self._live and self._guarded else file
            try:
                status = await asyncio.to_thread(
                    ask_status, reached_by, LOST_AFTER_S, map=True, since=self._latest_event
                )
            except (InputError, Refusal) as problem:
                self._silence = self._for_the_page(str(problem))
                if self._live:
                    self._note(time.time(), "lost", "the console lost the guard")
                self._live = False
            else:
                self._take(status, file)
                self._asked = asked
            await asyncio.sleep(asked + _GUARD_EVERY_S - time.monotonic())

    def _take(self, status: Message, file: CellFile) -> None:
        events = status.pop("events", [])
        if self._status and status["boot"] != self._status["boot"]:
            self._note(time.time(), "notice", "the guard has restarted")
            self._latest_event, events = 0, []
        for event in events:
            self._latest_event = event["n"]
            self._note(event["time"], event["event"], describe_event(event["event"], event))
        same = status["cell"] == file.sha256 or status.get("fingerprint") == fingerprint(file.cell)
        if same:
            self._guarded = (status["cell"], file)
        remedy = status.get("remedy")
        status |= {"same_cell": same, "remedy": remedy and self._for_the_page(remedy)}
        self._status, self._live, self._silence = status, True, "the guard does not answer"

    def _for_the_page(self, advice: str) -> str:
        for command, button in _BUTTONS.items():
            advice = re.sub(f"run `?cellguard {command}`?", f"press {button}", advice)
        return with_path(advice, self.path).replace("`", "")

    def _note(self, when: float, kind: str, words: str) -> None:
        self._history.append({"n": next(self._numbers), "time": when, "kind": kind, "text": words})

    async def _follow_conductor(self) -> None:
        while True:
            guard = self._file.cell.guard
            try:
                self._job = await asyncio.to_thread(
                    conductor_status, guard.conductor, keys=guard.keys
                )
            except InputError:
                self._job = None  # The same keys fail for the guard, which says why.
            await asyncio.sleep(_OTHERS_EVERY_S)

    async def _follow_file(self) -> None:
        seen = None
        while True:
            try:
                changed = self.path.stat().st_mtime_ns
            except OSError:
                changed = None
            if changed != seen or changed is None:
                seen = changed
                try:
                    self._file = await asyncio.to_thread(read_cell_file, self.path)
                    self._file_problem = None
                except InputError as problem:
                    self._file_problem = str(problem)
            await asyncio.sleep(_OTHERS_EVERY_S)

"""The decision loop: one thread that feeds the monitor and publishes what it decides.

Nothing in the loop waits for anything but the next input, and each turn does a bounded amount of
work. A stop goes out on the wire before anything else hears of it.
"""

import math
import secrets
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

import zmq

from cellguard.cell.cellfile import CellFile
from cellguard.daemon import control
from cellguard.daemon.pose_socket import PoseSocket
from cellguard.daemon.realtime import Governor
from cellguard.monitor import Monitor
from cellguard.monitor.events import Event
from cellguard.monitor.inputs import Input, apply
from cellguard.outputs.output import Output
from cellguard.recording.writer import Recorder
from cellguard.sources.source import Source
from cellguard.transport.keys import RIGHTS
from cellguard.transport.wire import MAX_MESSAGE_BYTES, Message, decode, packer
from cellguard.transport.zmq_sockets import Server

# The longest that the loop sleeps, and the longest that it reads poses before it looks up.
_NAP_S = 0.02
_BATCH_S = 0.002
_LINK_REPORT_S = 1.0

# ZeroMQ's own thread does the sending. After a stop it gets the core first, before any logging.
_HANDOVER_S = 0.0002

_TOPICS = {"estop": b"estop", "warning": b"warning"}
_MORE = int(zmq.SNDMORE)


class Daemon:
    """Binds the three endpoints. Add `sources`, `outputs` and a `recorder`, then call `run`."""

    def __init__(
        self,
        cell_file: CellFile,
        server: Server,
        *,
        auto_arm: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        settings = cell_file.cell.guard
        self.monitor = Monitor(cell_file.cell, auto_arm=auto_arm)
        self.sources: Sequence[Source] = ()
        self.outputs: Sequence[Output] = ()
        self.recorder: Recorder | None = None
        self.governor: Governor | None = None
        self._server, self._clock, self._sha256 = server, clock, cell_file.sha256
        self._settings, self._valid_s = settings, settings.permit_lifetime_s
        self._poses = PoseSocket(server, settings)
        self._events = server.bind(zmq.PUB, settings.events, ("listen", "reset"), "guard events")
        self._control = server.bind(zmq.ROUTER, settings.control, RIGHTS, "guard control")
        self._poller = zmq.Poller()
        self._poller.register(self._poses.socket, zmq.POLLIN)
        self._poller.register(self._control, zmq.POLLIN)
        self._descriptors: dict[int, Source] = {}
        self._pack = packer()
        self._boot = secrets.token_hex(4)
        self._seq = 0
        self._last_beat = math.inf
        self._next_beat = -math.inf
        self._busy_s = 0.0
        self._trouble: str | None = None
        self._reported_links: dict[str, str] = {}
        self._next_link_report = -math.inf
        self._failure: str | None = None
        self._ended_by: str | None = None

    def run(self) -> None:
        """Guard the cell until `end` is called. The last thing published is a stop."""
        while self._ended_by is None:
            self.turn()
        self._feed(("stop", self._clock(), self._ended_by))

    def end(self, by: str) -> None:
        """Safe to call from a signal handler or another thread."""
        self._ended_by = by

    def turn(self) -> None:
        """Wait for input or for the next heartbeat, and deal with it."""
        wait_s = min(max(self._next_beat - self._clock(), 0.0), _NAP_S)
        ready = self._poller.poll(math.ceil(wait_s * 1000))
        began = self._now()
        for waiting, _ in ready:
            if waiting is self._poses.socket:
                self._attempt(self._read_poses, began)
            elif waiting is self._control:
                self._attempt(self._answer)
            elif source := self._descriptors.get(waiting):
                self._attempt(self._read_source, source)
        if began >= self._next_beat:
            for source in self.sources:
                self._attempt(self._read_source, source)
            self._attempt(self._housekeep)
        self._pass_time()
        self._busy_s = max(self._busy_s, self.monitor.now - began)

    def _now(self) -> float:
        """The time, after latching a stop if clients may have lost the permit meanwhile."""
        now = self._clock()
        if now - self._last_beat > self._valid_s:
            detail = f"the guard stalled for {now - self._last_beat:.3f} s"
            self._last_beat = now
            self._feed(("fault", now, detail, self.monitor.now))
        return now

    def _attempt(self, work: Callable[..., object], *arguments: object) -> None:
        """An exception becomes a stop at the end of this turn, and the loop goes on."""
        try:
            work(*arguments)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            self._failure = f"{error!r:.200} at {Path(place.filename).name}:{place.lineno}"

    def _read_poses(self, now: float) -> None:
        poses = self._poses
        until = now + _BATCH_S
        self._feed(poses.receive(now))
        while now < until and poses.waiting():
            now = self._now()
            self._feed(poses.receive(now))

    def _read_source(self, source: Source) -> None:
        try:
            entries = source.read(self._now())
            # Dated afterwards: a pose dated before it was sent would make all later ones look late.
            now = self._now()
            for kind, _, *arguments in entries:
                self._feed((kind, now, *arguments))
        finally:
            descriptor = source.fileno()
            if descriptor is None or self._descriptors.get(descriptor) is not source:
                self._watch_sources()

    def _watch_sources(self) -> None:
        for descriptor in self._descriptors:
            self._poller.unregister(descriptor)
        self._descriptors = {fd: s for s in self.sources if (fd := s.fileno()) is not None}
        for descriptor in self._descriptors:
            self._poller.register(descriptor, zmq.POLLIN)

    def _answer(self) -> None:
        *envelope, frame = self._control.recv_multipart(zmq.NOBLOCK, copy=False)
        request = decode(frame.bytes) if len(frame) <= MAX_MESSAGE_BYTES else None
        now = self._now()
        try:
            command = control.command_in(request, self._server.sender_of(frame), now)
        except control.Denied as denial:
            answer: Message = {"ok": False, "reason": str(denial)}
            self._notice(f"refused a request: {denial}")
        else:
            if command is None:
                self._pass_time()
                details = control.describe(self.monitor, self._link_troubles())
                answer = {"ok": True, **self._state(now), **details}
            else:
                reason = self._feed(command)
                answer = {"ok": True} if reason is None else {"ok": False, "reason": reason}
        self._control.send_multipart([*envelope, self._pack(answer)], zmq.NOBLOCK)

    def _housekeep(self) -> None:
        monitor = self.monitor
        silence = not monitor.permit and any(
            monitor.now - track.heard > self._settings.stale_after_s
            for name, track in monitor.tracks.items()
            if name not in monitor.linked
        )
        self._poses.mend(monitor.now, silence=silence)
        if self.governor and (news := self.governor.review(monitor.now)):
            self._notice(news)
        if self.recorder and (trouble := self.recorder.trouble()) != self._trouble:
            self._trouble = trouble
            self._notice(trouble or "recording again")
        if monitor.now >= self._next_link_report:
            self._next_link_report = monitor.now + _LINK_REPORT_S
            links = self._link_troubles()
            for robot, trouble in links.items() - self._reported_links.items():
                self._notice(f"{robot}: {trouble}")
            self._reported_links = links

    def _link_troubles(self) -> dict[str, str]:
        return {source.robot: words for source in self.sources if (words := source.trouble())}

    def _pass_time(self) -> None:
        now = self._now()
        if self._failure:
            failure, self._failure = self._failure, None
            self._feed(("fault", now, failure, None))
        self.monitor.advance(now)
        if self.monitor.events:
            self._announce(("advance", now))
        elif now >= self._next_beat:
            self._publish_state(now)
            self._beat(now)

    def _feed(self, entry: Input) -> str | None:
        try:
            return apply(self.monitor, entry)
        finally:
            if self.monitor.events:
                self._announce(entry)
            elif self.recorder:
                self.recorder.input(entry)

    def _announce(self, entry: Input) -> None:
        events = self.monitor.take_events()
        for event in events:
            if event.topic in _TOPICS:
                self._events.send(_TOPICS[event.topic], _MORE)
                self._events.send(self._pack(event.body))
        self._publish_state(entry[1])
        if events[0].topic == "estop":
            time.sleep(_HANDOVER_S)
        self._beat(entry[1])
        if self.recorder:
            self.recorder.input(entry)
        for event in events:
            if self.recorder:
                self.recorder.event(event)
            self._tell(event)

    def _notice(self, detail: str) -> None:
        self._tell(Event(self.monitor.now, "notice", {"detail": detail}))

    def _tell(self, event: Event) -> None:
        for output in self.outputs:
            self._attempt(output.event, event)

    def _publish_state(self, now: float) -> None:
        self._seq += 1
        self._events.send(b"state", _MORE)
        self._events.send(self._pack(self._state(now)))
        self._last_beat = now
        # Due times keep their pace, so that waking late does not stretch the period.
        period = self._settings.heartbeat_s
        if now >= self._next_beat:
            self._next_beat = max(self._next_beat + period, now + period / 2)

    def _beat(self, now: float) -> None:
        busy_s, self._busy_s = self._busy_s, 0.0
        for output in self.outputs:
            self._attempt(output.beat, now, self.monitor, busy_s)

    def _state(self, now: float) -> Message:
        monitor = self.monitor
        cause = monitor.cause
        return {
            "state": monitor.state,
            "permit": monitor.permit,
            "seq": self._seq,
            "cause": cause and cause.to_map(),
            "cell": self._sha256,
            "t": now,
            "valid_s": self._valid_s,
            "boot": self._boot,
            "resets": monitor.resets,
            "trouble": self._trouble,
        }

"""The decision loop: one thread that feeds the monitor and publishes what it decides.

Nothing in the loop waits for anything but the next input, and each turn does a bounded amount of
work. A stop goes out on the wire before anything else hears of it. A permit goes out only at a
heartbeat, straight after the monitor has been advanced, since `permit_s` counts from that moment.
"""

import math
import secrets
import time
import traceback
from collections.abc import Callable, Generator, Sequence
from pathlib import Path

import zmq

from cellguard.daemon import control
from cellguard.daemon.configuration import Configuration
from cellguard.daemon.control_socket import Answering, ControlSocket
from cellguard.daemon.open_links import OpenLinks
from cellguard.daemon.pose_socket import PoseSocket
from cellguard.daemon.realtime import Governor
from cellguard.errors import InputError, Refusal, blaming
from cellguard.monitor import Monitor
from cellguard.monitor.events import Event
from cellguard.monitor.inputs import Input, apply
from cellguard.outputs.history import History
from cellguard.outputs.output import Output
from cellguard.outputs.survey import Survey
from cellguard.recording.writer import Recorder
from cellguard.sources.source import Source
from cellguard.transport.keys import Holder
from cellguard.transport.wire import Message, packer
from cellguard.transport.zmq_sockets import Server

# The longest that the loop sleeps, and the longest that it reads poses before it looks up.
_NAP_S = 0.02
_BATCH_S = 0.002
_CHORES_S = 0.015
_LINK_REPORT_S = 1.0

# The share of the loop's time that speed limits should take at most.
_LIMITS_SHARE = 0.2

# ZeroMQ's own thread does the sending. After a stop it gets the core first, before any logging.
_HANDOVER_S = 0.0002

_TOPICS = {"estop": b"estop", "warning": b"warning"}
_MORE = int(zmq.SNDMORE)


class Daemon:
    """Binds the endpoints and opens the links. Add `outputs` and a `recorder`, then call `run`."""

    def __init__(
        self,
        configuration: Configuration,
        server: Server,
        *,
        auto_arm: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        settings = configuration.file.cell.guard
        self.monitor = Monitor(configuration.file.cell, auto_arm=auto_arm)
        self.outputs: Sequence[Output] = ()
        self.recorder: Recorder | None = None
        self.governor: Governor | None = None
        self._configuration, self._clock = configuration, clock
        self._valid_s = settings.permit_lifetime_s
        self._poses = PoseSocket(server, settings)
        self._events = server.bind(zmq.PUB, settings.events, ("listen", "reset"), "guard events")
        self._control = ControlSocket(server, settings, self._answer)
        self._poller = zmq.Poller()
        self._poller.register(self._poses.socket, zmq.POLLIN)
        self._poller.register(self._control.socket, zmq.POLLIN)
        self.links = OpenLinks(self._poller)
        self.links.change_to(configuration.links)
        self._history, self._survey = History(), Survey()
        self._pack = packer()
        self._boot = secrets.token_hex(4)
        self._seq = 0
        self._speed_limits: dict[str, float] = {}
        self._last_beat = math.inf
        self._next_beat = self._next_chores = self._next_limits = -math.inf
        self._busy_s = 0.0
        self._trouble: str | None = None
        self._reported_links: dict[str, str] = {}
        self._next_link_report = -math.inf
        self._reloading = False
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
        nap_s = _BATCH_S if self._control.waiting else _NAP_S
        wait_s = min(max(self._next_beat - self._clock(), 0.0), nap_s)
        ready = self._poller.poll(math.ceil(wait_s * 1000))
        began = self._now()
        for waiting, _ in ready:
            if waiting is self._poses.socket:
                self._attempt(self._read_poses, began)
            elif waiting is self._control.socket:
                self._attempt(self._control.receive)
            elif source := self.links.by_descriptor.get(waiting):
                self._attempt(self._read_source, source)
        if self._control.waiting:
            self._attempt(self._control.resume)
        if began >= self._next_chores:
            self._next_chores = began + _CHORES_S
            for source in self.links.sources.values():
                self._attempt(self._read_source, source)
            self._attempt(self._housekeep)
        self._pass_time()
        self._busy_s = max(self._busy_s, self.monitor.now - began)

    def notice(self, detail: str) -> None:
        self._tell(Event(self.monitor.now, "notice", {"detail": detail}))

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
            self.links.follow(source)

    def _answer(self, message: Message | None, sender: Holder | None) -> Answering:
        try:
            request = control.read_request(message, sender)
        except Refusal as refusal:
            self.notice(f"refused a request: {refusal}")
            return {"ok": False, "reason": str(refusal)}
        if request.cmd == "status":
            while request.map and not self._survey.refresh(self.monitor):
                yield
            return self._status(request)
        try:
            if request.cmd == "reload":
                reason = yield from self._reload(request)
            else:
                reason = self._command(request)
                if reason and request.cmd == "reset":
                    return {"ok": False, "reason": reason, "remedy": self.monitor.remedy()}
        except Refusal as refusal:  # The monitor never saw it, so it is logged but not recorded.
            reason = str(refusal)
            body = {"cmd": request.name, "by": request.by, "ok": False, "reason": reason}
            self._tell(Event(self.monitor.now, "command", body))
        return {"ok": True} if reason is None else {"ok": False, "reason": reason}

    def _status(self, request: control.Request) -> Message:
        self._pass_time()
        status = {
            "ok": True,
            **self._state(),
            **control.describe(self.monitor, self.links.troubles()),
            "time": time.time(),
            "fingerprint": self._configuration.fingerprint,
            "file": str(self._configuration.path.absolute()),
        }
        if request.map:
            status |= control.describe_map(self.monitor, self._survey.clearances)
        if request.since is not None:
            status["events"] = self._history.since(request.since)
        return status

    def _command(self, request: control.Request) -> str | None:
        in_force = self._configuration.fingerprint
        if request.cmd == "reset" and request.fingerprint not in (None, in_force):
            raise Refusal(
                "your cell file differs from the one that the guard runs; if yours is right, "
                "run `cellguard reload CELL`, then reset"
            )
        return self._feed(request.as_input(self._now()))

    def _reload(self, request: control.Request) -> Generator[None, None, str | None]:
        if self._reloading:
            raise Refusal("another reload is under way; wait for it, then try again")
        self._require_stopped()
        reading = self._configuration.read_again(request.fingerprint)
        self._reloading = True
        try:
            while not reading.done():
                yield
            self._require_stopped()
            with blaming(self._configuration.path):
                return self._adopt(reading.result(), request.by)
        except InputError as error:
            raise Refusal(f"{error}; mend that, then run `cellguard reload CELL`") from None
        finally:
            self._reloading = False

    def _require_stopped(self) -> None:
        if self.monitor.permit:
            raise Refusal("the robots may be moving; run `cellguard stop CELL` first")

    def _adopt(self, edited: Configuration, by: str) -> str | None:
        self.links.change_to(edited.links)
        former, cell = self.monitor.cell, edited.file.cell.model_dump(mode="json")
        try:
            return self._feed(("reload", self._now(), by, cell, edited.file.sha256))
        finally:
            if self.monitor.cell is former:
                self.links.change_to(self._configuration.links)
            else:
                self._configuration = edited
                self._valid_s = edited.file.cell.guard.permit_lifetime_s
                self._last_beat = self._clock()  # With no permit out, no time was lost.
                self._note_what_is_in_force()
                for remark in edited.remarks:
                    self.notice(remark)

    def _housekeep(self) -> None:
        monitor = self.monitor
        silence = not monitor.permit and any(
            monitor.now - track.heard > monitor.cell.guard.stale_after_s
            for name, track in monitor.tracks.items()
            if name not in monitor.linked and name not in monitor.excluded
        )
        self._poses.mend(monitor.now, silence=silence)
        if self.governor and (news := self.governor.review(monitor.now)):
            self.notice(news)
        if self.recorder and (trouble := self.recorder.trouble()) != self._trouble:
            self._trouble = trouble
            self.notice(trouble or "recording again")
        if monitor.now >= self._next_link_report:
            self._next_link_report = monitor.now + _LINK_REPORT_S
            links = self.links.troubles()
            for robot, trouble in links.items() - self._reported_links.items():
                self.notice(f"{robot}: {trouble}")
            self._reported_links = links

    def _pass_time(self) -> None:
        self._advance()
        if self.monitor.permit and self.monitor.now >= self._next_beat:
            self._attempt(self._limit_speeds)
            self._advance()
        if self.monitor.now >= self._next_beat:
            self._publish_state()
            self._beat()

    def _advance(self) -> None:
        now = self._now()
        if self._failure:
            failure, self._failure = self._failure, None
            self._feed(("fault", now, failure, None))
        self.monitor.advance(now)
        if self.monitor.events:
            self._announce(("advance", now))

    def _limit_speeds(self) -> None:
        """Where this is slow, a result serves for up to three heartbeats."""
        monitor = self.monitor
        if monitor.now >= self._next_limits:
            self._speed_limits = monitor.speed_limits()
            rest_s = (self._clock() - monitor.now) / _LIMITS_SHARE
            self._next_limits = monitor.now + min(rest_s, 2.5 * monitor.cell.guard.heartbeat_s)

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
        topics = [event.topic for event in events]
        for event in events:
            if event.topic in _TOPICS:
                self._events.send(_TOPICS[event.topic], _MORE)
                self._events.send(self._pack(event.body))
        if "estop" in topics and not self.monitor.permit:
            self._publish_state()
            time.sleep(_HANDOVER_S)
            self._beat()
        elif "command" in topics:
            self._next_beat = self._next_limits = -math.inf
        if self.recorder:
            self.recorder.input(entry)
        for event in events:
            if self.recorder:
                self.recorder.event(event)
            self._tell(event)
        self._note_what_is_in_force()

    def _note_what_is_in_force(self) -> None:
        if self.recorder:
            self.recorder.in_force(self._configuration.file, self.monitor.excluded)

    def _tell(self, event: Event) -> None:
        for output in (self._history, *self.outputs):
            self._attempt(output.event, event)

    def _publish_state(self) -> None:
        monitor, now = self.monitor, self.monitor.now
        if not monitor.permit:
            self._speed_limits = dict.fromkeys(monitor.tracks, 0.0)
        self._seq += 1
        state = self._pack(self._state())
        self._events.send(b"state", _MORE)
        self._events.send(state)
        self._last_beat = now
        # Due times keep their pace, so that waking late does not stretch the period.
        period = monitor.cell.guard.heartbeat_s
        if now >= self._next_beat:
            self._next_beat = max(self._next_beat + period, now + period / 2)

    def _beat(self) -> None:
        busy_s, self._busy_s = self._busy_s, 0.0
        for output in self.outputs:
            self._attempt(output.beat, self.monitor, self._speed_limits, busy_s)

    def _state(self) -> Message:
        monitor = self.monitor
        cause = monitor.cause
        return {
            "state": monitor.state,
            "permit": monitor.permit,
            "seq": self._seq,
            "cause": cause and cause.to_map(),
            "cell": self._configuration.file.sha256,
            "t": monitor.now,
            "valid_s": self._valid_s,
            "boot": self._boot,
            "resets": monitor.resets,
            "trouble": self._trouble,
            "speed_limit": self._speed_limits,
            "excluded": list(monitor.excluded),
            "accepted_lags": monitor.accepted_lags,
        }

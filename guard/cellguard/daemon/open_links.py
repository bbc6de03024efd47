"""The controller links that are open, and the descriptors that the loop waits on for them."""

from contextlib import suppress

import zmq

from cellguard.errors import InputError
from cellguard.sources import Link
from cellguard.sources.source import Source


class OpenLinks:
    def __init__(self, poller: zmq.Poller) -> None:
        self.links: dict[str, Link] = {}
        self.sources: dict[str, Source] = {}
        self.by_descriptor: dict[int, Source] = {}
        self._poller = poller

    def change_to(self, links: dict[str, Link]) -> None:
        """Links that stay the same stay up. After an `InputError` the former ones are back."""
        former = dict(self.links)
        try:
            self._replace(links)
        except InputError:
            # Should another program have taken a port meanwhile, that robot is silent.
            with suppress(InputError):
                self._replace(former)
            raise
        finally:
            self._watch()

    def follow(self, source: Source) -> None:
        """Call after each read, which may have closed or opened a socket."""
        descriptor = source.fileno()
        if descriptor is None or self.by_descriptor.get(descriptor) is not source:
            self._watch()

    def troubles(self) -> dict[str, str]:
        return {robot: words for robot, s in self.sources.items() if (words := s.trouble())}

    def close(self) -> None:
        self.change_to({})

    def _replace(self, links: dict[str, Link]) -> None:
        for robot in [robot for robot, link in self.links.items() if links.get(robot) != link]:
            del self.links[robot]
            self.sources.pop(robot).close()
        for robot, link in links.items():
            if robot not in self.links:
                self.sources[robot], self.links[robot] = link.open(), link

    def _watch(self) -> None:
        for descriptor in self.by_descriptor:
            self._poller.unregister(descriptor)
        self.by_descriptor = {
            fd: s for s in self.sources.values() if (fd := s.fileno()) is not None
        }
        for descriptor in self.by_descriptor:
            self._poller.register(descriptor, zmq.POLLIN)

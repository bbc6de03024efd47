"""Read-only links to robot controllers: ABB EGM, UR RTDE and KUKA RSI."""

from cellguard.sources.link import Link, links_of, open_sources

__all__ = ["Link", "links_of", "open_sources"]

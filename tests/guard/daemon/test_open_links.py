from contextlib import closing

import zmq

from cellguard.daemon.open_links import OpenLinks
from cellguard.sources import links_of
from tests.support.cells import make_cell
from tests.support.links import free_udp_port, listening


def test_a_link_stays_up_while_the_cell_changes_around_it():
    own = {name: {"source": listening("rsi", free_udp_port())} for name in "ab"}
    with closing(OpenLinks(zmq.Poller())) as links:
        links.change_to(links_of(make_cell(own=own)))
        kept, dropped = links.sources.values()
        links.change_to(links_of(make_cell("ca", own=own, pose_error=0.01)))
        assert links.by_descriptor == {kept.fileno(): kept}
        assert dropped.fileno() == -1

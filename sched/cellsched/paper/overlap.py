"""The tasks held back from the nominal stage, so that the market has something to trade."""

import numpy as np

from cellsched.paper.site import Flags, Site

# The share of the work held back. The paper holds back its middle spar, an eighth of its wing.
HELD_BACK = 1 / 8


def held_back(site: Site) -> Flags:
    """Of the tasks that several robots can do, those nearest the line between the two rows.

    Ties go to the middle of the part, where more robots can share them.
    """
    shared = np.flatnonzero(site.able.sum(axis=0) > 1)
    off_centre = np.abs(site.station[shared] - site.station.max() / 2)
    ranked = shared[np.lexsort((off_centre, np.abs(site.row[shared])))]
    held = np.zeros(len(site.xy), dtype=bool)
    held[ranked[site.service_s[ranked].cumsum() <= HELD_BACK * site.service_s.sum()]] = True
    return held

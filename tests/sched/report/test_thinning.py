"""What thinning must keep."""

import numpy as np

from cellsched.checker import Finding, Motion
from cellsched.report import Bars
from cellsched.report.thinning import listed, thin_bars, thin_motion

T = np.arange(10_000.0)


def test_a_path_keeps_its_ends_its_largest_margin_and_every_corner_near_a_finding():
    margin = np.where(T[1:] == 7777, 0.5, 0.1)
    thinned = thin_motion(Motion("a", T, T, T, None, margin), [5000.0], 100)
    assert len(thinned.t) <= 140
    assert set(thinned.t) >= {0, 9999, *range(4980, 5020)}
    assert thinned.margin[thinned.t.searchsorted(7777) - 1] == 0.5


def test_merged_bars_cover_the_same_time_and_show_the_longest_kind():
    kind = np.where(T == 1234, "down", "task")
    end_s = T + np.where(kind == "down", 1.0, 0.5)
    thinned = thin_bars(Bars(T, end_s, kind, T.astype(str)), [5000.0], 100)
    assert (thinned.start_s[0], thinned.end_s[-1]) == (0, 9999.5)
    assert thinned.kind.tolist().count("down") == 1
    assert thinned.label[thinned.start_s.searchsorted(5000)] == "5000.0"


def test_a_flood_of_one_kind_hides_neither_another_kind_nor_the_worst():
    flood = [Finding("separation", (), t, t, "", -t) for t in range(1, 100)]
    late = Finding("reach", (), 500, 501, "")
    assert listed([*flood, late], 3) == [flood[-2], flood[-1], late]

"""Mountings, units, clocks and log forms never change the verdict."""

from tests.support.presentations import campaign


def test_a_motion_gets_its_true_verdict_or_a_question_however_it_is_presented(tmp_path):
    counts, wrong = campaign(range(12), tmp_path)
    assert wrong == []
    assert counts["right at once"] >= 8
    assert counts["right at once"] + counts["right after asking"] == 24

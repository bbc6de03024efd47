import pytest

from cellguard.client.permit import Permit


def state(t, **changes):
    fields = {
        "permit": True,
        "cause": None,
        "boot": "one",
        "resets": 1,
        "valid_s": 0.25,
        "cell": "c",
    }
    return {**fields, "t": 1000.0 + t, **changes}


def granted():
    permit = Permit()
    permit.hear(state(0.0), 0.0)
    return permit


def test_there_is_no_permit_before_the_first_heartbeat_or_after_the_last():
    assert not Permit().holds(0.0)
    assert granted().holds(0.25)
    assert granted().why_not(0.251) == "the guard's heartbeats ceased"


def test_a_heartbeat_is_good_from_when_it_was_sent_not_from_when_it_came():
    permit = granted()
    permit.hear(state(0.02), 0.2)
    assert permit.holds(0.26)
    assert not permit.holds(0.28)


def test_a_backlog_gives_no_permit_even_if_it_holds_a_reset():
    permit = granted()
    permit.hear(state(1.0, resets=2), 3.0)
    assert permit.why_not(3.0) == "the guard's heartbeats arrive late"


@pytest.mark.parametrize("news", [{"resets": 2}, {"boot": "two", "t": 5.0}])
def test_a_lapsed_permit_returns_only_with_a_reset(news):
    permit = granted()
    permit.hear(state(1.0), 1.0)
    assert "needs a reset" in permit.why_not(1.0)
    permit.hear({**state(1.02), **news}, 1.02)
    assert permit.holds(1.02)


@pytest.mark.parametrize(
    "message",
    [None, {}, state(0.1, permit=1), state(0.1, valid_s=float("inf")), state(0.1, cause="x")],
)
def test_anything_but_a_plain_yes_is_a_no(message):
    permit = granted()
    permit.hear(message, 0.1)
    assert not permit.holds(0.1)


@pytest.mark.parametrize(("expected", "holds"), [("c", True), ("other", False)])
def test_a_permit_can_be_tied_to_one_cell_file(expected, holds):
    permit = Permit(expected)
    permit.hear(state(0.0), 0.0)
    assert permit.holds(0.0) is holds


@pytest.mark.parametrize(("lag_s", "expires"), [(0.1, 0.45), (1.0, 1.45)])
def test_a_steady_delay_counts_unless_it_bars_every_permit_and_is_accepted(lag_s, expires):
    permit = granted()
    permit.hear(state(0.1, resets=2), 0.1 + lag_s)
    assert permit.holds(0.1 + lag_s) is (lag_s < 0.25)
    permit.hear(state(0.2, resets=3, accepted_lags=1), 0.2 + lag_s)
    assert permit.expires == pytest.approx(expires, abs=0.001)

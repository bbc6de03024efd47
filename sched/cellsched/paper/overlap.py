"""The tasks held back from the nominal stage, so that the market has something to trade."""

# The share of the work held back. The paper holds back its middle spar, an eighth of its wing.
HELD_BACK = 1 / 8

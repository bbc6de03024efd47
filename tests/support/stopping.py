"""A robot that hears a stop at time 0, with physics of its own."""

from collections import defaultdict

import numpy as np

from cellguard.monitor.events import Event
from cellreplay.replay.braking import measure
from cellreplay.replay.chunk import Samples
from tests.support.cells import make_cell

STEP_S = 0.0005


def places(t, speed, reaction_s, deceleration, *, acceleration=0.0, radius=1e6, ramp_s=0.0):
    """Along a circle, at `speed` at time 0. The brakes take `ramp_s` to come fully on."""
    fine = np.arange(-1.5, 7, STEP_S)
    driven = (speed + acceleration * np.minimum(fine, reaction_s)).clip(0, max(speed, 1.5))
    braking = deceleration * ((fine - reaction_s + STEP_S / 2) / (ramp_s + STEP_S)).clip(0, 1)
    way = (driven - braking.cumsum() * STEP_S).clip(0).cumsum() * STEP_S
    return radius * (np.exp(1j * np.interp(t, fine, way) / radius) - 1) * -1j


def measured(cell, t, at):
    unknown = np.full(len(t), np.nan)
    samples = Samples(t, t, t, at.real, at.imag, unknown, unknown, unknown)
    return measure(cell, cell.robots[0], Event(0.0, "estop", {"kind": "manual"}), samples)


def campaign(count, seed=0):
    """For robots that do just as their cell file says, and for late and weak ones: each measure."""
    rng, results = np.random.default_rng(seed), defaultdict(list)
    for _ in range(count):
        reaction_s, rate = rng.uniform(0.04, 0.3), rng.uniform(2, 8)
        rate_hz, noise = rng.choice([50, 125, 250, 500]), rng.choice([0, 1e-4, 5e-4, 1e-3])
        t = (np.arange(-rate_hz, 3 * rate_hz) + rng.random()) / rate_hz
        speed, radius = rng.uniform(0.5, 1.5), rng.choice([0.3, 1.0, 1e6])
        path = {"acceleration": rng.choice([0, 0, 2, -0.7]), "radius": radius}
        cell = make_cell("a", reaction_s=reaction_s, deceleration=rate)
        for kind, truth in (
            ("as stated", (reaction_s, rate)),
            ("50 ms late", (reaction_s + 0.05, rate)),
            ("30% weak", (reaction_s, 0.7 * rate)),
        ):
            shake = rng.uniform(-noise, noise, (len(t), 2)) @ [1, 1j]
            results[kind].append(
                (truth, measured(cell, t, places(t, speed, *truth, **path) + shake))
            )
    return results

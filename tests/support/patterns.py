"""Drilling patterns on which travel matters, each made from a seed. Lengths are in metres."""

import numpy as np

from tests.support.layouts import cell_of, facing_robots, job_at


def scattered(seed, holes=500):
    return np.random.default_rng(seed).uniform(0, (3.5, 2.5), (holes, 2)) @ [1, 1j]


def bolt_circles(seed):
    rng = np.random.default_rng(seed)
    circles = [
        middle + rng.uniform(0.05, 0.25) * np.exp(2j * np.pi * np.arange(holes) / holes)
        for middle, holes in zip(scattered(seed, 30), rng.integers(6, 25, 30), strict=True)
    ]
    return np.concatenate(circles)


def rivet_rows(seed):
    rng = np.random.default_rng(seed)
    rows = [
        start + rng.choice([1, 1j]) * rng.choice([0.025, 0.04]) * np.arange(rng.integers(8, 30))
        for start in scattered(seed, 30)
    ]
    return np.concatenate(rows)


PATTERNS = {"scattered": scattered, "bolt circles": bolt_circles, "rivet rows": rivet_rows}


def crowd(seed):
    """Four robots round a plate that has room for two or three of them."""
    rng = np.random.default_rng(seed)
    length, width = rng.uniform(1.2, 2.2), rng.uniform(0.8, 1.4)
    points = rng.uniform((0, -width / 2), (length, width / 2), (100, 2)) @ [1, 1j]
    robots = facing_robots(length + 1, width, 4, d_ee=0.9, speed=0.5)
    return cell_of(*robots), job_at(points + 0.5, rng.uniform(2, 5))

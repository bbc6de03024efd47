"""`cellguard demo`."""

import click


@click.command(epilog="\b\nExample:\n  cellguard demo")
def demo() -> None:
    """Watch a real guard stop four simulated robots on the reference wing."""
    from cellreplay.demo import run_demo

    run_demo()

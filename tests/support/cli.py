"""Running commands in the test's own process."""

from click.testing import CliRunner

from cellguard.commands.cli import main


def cellguard(*arguments):
    """The result has exit_code, stdout and stderr. A traceback fails the test."""
    return CliRunner().invoke(main, [str(word) for word in arguments], catch_exceptions=False)

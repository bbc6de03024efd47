"""The `cellguard` command: finds subcommands by entry point and turns errors into exit statuses."""

from importlib.metadata import entry_points
from typing import Any

import click

from cellguard.errors import InputError, Refusal
from cellguard.text import printable

_GROUP = "cellguard.commands"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(entry_points(group=_GROUP).names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return next((entry.load() for entry in entry_points(group=_GROUP, name=cmd_name)), None)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"error: {printable(str(error))}", err=True)
            ctx.exit(2)
        except Refusal as refusal:
            click.echo(printable(str(refusal)), err=True)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cellguard")
def main() -> None:
    """Keep robot arms that share a workpiece apart.

    Exit status: 0 safe or done; 1 a violation, a refusal or no feasible plan; 2 bad input.
    """

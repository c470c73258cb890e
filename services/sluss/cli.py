"""The `sluss` command: gathers the subcommands, and turns a refusal into exit status 1."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from sluss import commands

_PANELS = ("Scenarios", "Documents", "Calculations", "Deployment")
"""In the order in which a new user needs them."""


class _Commands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        named: Mapping[str, Any] = self.commands
        return sorted(named, key=lambda name: _PANELS.index(named[name].rich_help_panel))

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            # Imported late, so that `sluss --help` loads nothing of the market.
            from sluss_core.reasons import Refused

            if isinstance(error, Refused):
                typer.echo(error, err=True)
            elif isinstance(error, OSError) and error.filename:
                typer.echo(f"{error.filename}: {error.strerror}", err=True)
            else:
                raise
            raise typer.Exit(1) from None


app = typer.Typer(
    cls=_Commands,
    help="Flexibility markets in which DSOs and the TSO buy from one pool of bids, gate by gate.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"sluss {version('sluss')}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the release.")
    ] = False,
) -> None:
    pass


for _module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(import_module(f"{commands.__name__}.{_module.name}").app)

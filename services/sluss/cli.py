"""The `sluss` command: gathers the subcommands, and turns a refusal into exit status 1."""

import pkgutil
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperGroup

from sluss import commands


class _RefusingGroup(TyperGroup):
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
    cls=_RefusingGroup,
    help="Flexibility markets in which DSOs and the TSO buy from one pool of bids, gate by gate.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _main() -> None:
    pass


for _module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(import_module(f"{commands.__name__}.{_module.name}").app)

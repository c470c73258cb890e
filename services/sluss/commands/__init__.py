"""One module per family of commands, each with a Typer `app` and its heavy imports deferred."""

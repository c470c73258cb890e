"""`python -m sluss`."""

from sluss.cli import app

app(prog_name="sluss")

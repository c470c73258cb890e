"""The `sluss` command and the scenario player: the one place that knows all services."""

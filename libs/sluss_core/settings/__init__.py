"""The sections of a market's TOML file. `sluss_core.market` puts them together."""

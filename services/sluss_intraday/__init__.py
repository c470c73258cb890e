"""The adapter to an intraday exchange."""

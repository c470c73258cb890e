"""Reads users' files (`tables`, `files`) and forecasts load (`forecast`)."""

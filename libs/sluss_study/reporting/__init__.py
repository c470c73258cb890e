"""Writes a study out as JSON, CSV and HTML."""

"""Reads a scenario from plain files, and plays its parties against the market."""

"""Reads a case from its folder."""

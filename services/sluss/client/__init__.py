"""Reaches a running market through its HTTP API."""

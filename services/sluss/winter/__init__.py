"""Generates the synthetic `winter` scenario as plain files."""

"""Baselines, verified delivery, the ledger and statements."""

"""Compares TSO-DSO coordination schemes on a grid."""

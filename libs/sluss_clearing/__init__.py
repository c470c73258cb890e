"""The optimisation behind every purchase."""

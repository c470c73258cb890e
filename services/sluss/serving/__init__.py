"""Wires services, the gateway and the exchange connector into a running process."""

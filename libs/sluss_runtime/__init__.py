"""Runs a service: embedded in one process, or on Kafka and Redis."""

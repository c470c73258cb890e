"""The runtime for production: Kafka carries the messages, and Redis holds the state."""

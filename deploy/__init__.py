"""What it takes to run Sluss on Kafka and Redis, with Docker or without."""

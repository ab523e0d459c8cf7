"""The topics, on Kafka or in an embedded SQLite log."""

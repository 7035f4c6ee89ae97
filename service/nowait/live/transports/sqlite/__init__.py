"""Events, state and revisions in one SQLite file, for a plant without Kafka."""

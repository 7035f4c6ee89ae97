"""What drives the core: the service loop, the solver pool, Kafka, replay, metrics and HTTP."""

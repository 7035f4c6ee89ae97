"""Apache Kafka as the service's transport and only store, and logs to and from its topics."""

"""What carries the service's records and keeps its state."""

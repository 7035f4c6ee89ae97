"""The names of the contract's topics, before any prefix."""

ORDERS = "orders"
MACHINE_STATUS = "machine-status"
SCHEDULE = "schedule"
REJECTED = "rejected"

"""Events in, revisions out, and their JSON. No other layer knows the wire format."""

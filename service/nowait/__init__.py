"""nowait: a real-time production scheduler for make-to-order plants."""

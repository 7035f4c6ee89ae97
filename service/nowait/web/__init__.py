"""The service's HTTP port and the Gantt page, live or as a file."""

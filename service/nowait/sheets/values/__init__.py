"""What planners type into one cell: dates, durations, numbers, shifts and words."""

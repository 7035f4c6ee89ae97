"""The compiled parts of the timetable and of its searches."""

"""The timetable, which constructs every plan, and the searches that work on it directly.

It is a serial schedule generation scheme. Operations are taken from a list, predecessors first, and each goes
to the earliest place at which its machine and all that it needs have room. So any list gives a valid plan.
"""

"""Searches that see only machines, and so are fast. Any problem may use them.

Each works on a problem's relaxation, and proposes a machine and a time for every operation. The timetable
then makes a valid plan of that proposal, and picks the people and tools.
"""

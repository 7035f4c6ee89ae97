"""Plans a problem that has a plant, by a serial schedule generation scheme.

Operations are taken from a list, feeders first, and each goes to the earliest place at which its machine and
all that it needs have room. So any list gives a valid plan, and the search only has to find a good list.
"""

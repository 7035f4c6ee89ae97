"""The one simulator: a floor that works from queues, with durations that differ from the stated ones.

`kernels/` advances the floor's state under a policy. `simulator` sets that up for a problem, to play whole
futures. `stepping` plays one future in steps, between which orders and calendars may change.
"""

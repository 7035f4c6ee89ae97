"""The one simulator: a floor that works from queues, with durations that differ from the stated ones.

`kernels/` advances the floor's state under a policy. `simulator` sets that up for a problem, and `policies`
makes the policies.
"""

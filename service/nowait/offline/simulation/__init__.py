"""The scheduler and the usual dispatching rules, each in front of the same simulated floors.

- The model: `scenario` is what the log asks, `luck` what chance adds, and `floor` plays both out on its
  `machines` and `orders`. It decides nothing.
- Who decides: `follower` obeys the scheduler's revisions, and `dispatcher` one of the `rules`.
- The measures: `runs` gives every seed to each of them, and `report` sums up, with `intervals`.
"""

"""The scheduler and the usual dispatching rules, each in front of the same simulated floors.

- The model: `scenario` is what the log asks, `luck` what chance adds, and `floor` plays both out. It decides
  nothing. Its `plant` has `machines` and `resources` with their `outages`, its `order_book` has `orders`, and
  `effort` is the work under way.
- Who decides: `follower` obeys the scheduler's `work_lists`, and `dispatcher` one of the `rules`, with `ways`
  for the work left and `staffing` for the choice of people.
- The measures: `runs` gives every seed to each of them, and `report` sums up, with `intervals`.
"""

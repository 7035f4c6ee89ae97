"""The scheduler and the usual dispatching rules, each in front of the same simulated floors.

- What is asked: `scenario` is the log's orders and plant, with any `additions` of shifts and people. `noise`
  is what chance adds, and `habits` is how the people work and report.
- The floor: `floor` keeps an `order_book` and a `plant` up to date with the log. The compiled floor in
  `planning.simulation` does the work: `problems` writes its input, and `tables` keeps its state.
- Who decides: `follower` passes the floor's `reporting` to the scheduler, and its revisions to the
  `operators`. Or a `foreman` runs the floor by one of the `rules`.
- The measures: `runs` gives every seed to each of them, and `report` sums up, with `intervals`.
"""

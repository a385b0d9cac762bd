"""Running solvers on problems.

In the user's process, `execution` turns the request and its `settings` into `tasks`. `resuming`
finds those that the results file has already. The rest go to the `pool` or the `cluster`, which
both run them in `worker` processes.

In a worker, the solver is given the problem through `counting`, with any `noise`. The `referee`
stops it when the `rule` holds or the `budget` is spent, and the outcome gets a `verdict`. For
general constraints the rule fits `multipliers`.
"""

"""Running solvers on problems.

In the user's process, `execution` turns the request into `tasks`, and hands those that are not in
the results file to `pool` or `cluster`. Both keep a `supervisor` on each `worker` process. There
`measure` makes one row: it gives the solver an `objective`, and passes the `verdict`.
"""

"""Running solvers on problems.

In the user's process, `execution` turns the request into `tasks`, and hands those that are not in
the results file to the `pool` or the `cluster`. Both run them in `worker` processes. There the
solver is given the problem through `counting`, which stops it by the `rule`, and the outcome gets a
`verdict`. For general constraints the rule fits `multipliers`.
"""

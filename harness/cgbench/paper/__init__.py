"""Pytlak and Tarnawski's experiment, built on the general harness.

`table1` has its problems and figures, which `reproduce` and `sensitivity` run. `experiment` picks
their rows out of a results file. `agreement`, `claims`, `cpu`, `variants` and `ensemble` each
answer one question from those rows, and `report` adds their sections to the general report.
`repeating` compares a new run with the committed counts.
"""

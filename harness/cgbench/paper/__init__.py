"""Pytlak and Tarnawski's experiment, built on the general harness.

`table1` has its problems and figures, which `reproduce` and `sensitivity` run. `experiment` picks
their rows out of a results file. `agreement`, `claims`, `cpu`, `variants` and `rounding` each
answer one question from those rows, and `report` adds their sections to the general report.
"""

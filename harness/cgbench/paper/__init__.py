"""Pytlak and Tarnawski's experiment, built on the general harness.

`table1` has its problems and figures. `reproduce` and `sensitivity` run them, `experiment` finds
them again in a results file, `claims` rules on them, and `report` writes them up.
"""

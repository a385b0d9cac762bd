"""The built-in problems against values from real CUTEst."""

import csv
import json
from pathlib import Path

import pytest

from cgbench.sources import builtin

# CUTEst sums f term by term, which alone is worth 1e-13 at n = 10,000.
TOLERANCE = 1e-12

with open(Path(__file__).parents[3] / "data" / "table1-other-sizes.csv", newline="") as file:
    OTHER_SIZES = list(csv.DictReader(file))


def params_of(row):
    pairs = (item.split("=") for item in row["sif_params"].split())
    return {key: json.loads(value) for key, value in pairs}


def as_in_2015(name, params):
    return builtin.load(name, params | ({"EDITION": 2015} if name == "VAREIGVL" else {}))


def test_vareigvl_is_the_function_of_the_current_file(reference_errors):
    with open(Path(__file__).parents[3] / "data" / "collection-values.csv", newline="") as file:
        [row] = (row for row in csv.DictReader(file) if row["problem"] == "VAREIGVL")
    errors = reference_errors(builtin.load("VAREIGVL", {"N": 19, "M": 6}), row)
    assert max(errors.values()) < TOLERANCE, errors


def test_table1_sizes(table1_row, reference_errors):
    problem = as_in_2015(table1_row["problem"], table1_row["params"])
    errors = reference_errors(problem, table1_row)
    assert max(errors.values()) < TOLERANCE, errors


@pytest.mark.parametrize(
    "row", OTHER_SIZES, ids=lambda row: f"{row['problem']} {row['sif_params']}"
)
def test_other_sizes_and_parameters(row, reference_errors):
    errors = reference_errors(as_in_2015(row["problem"], params_of(row)), row)
    assert max(errors.values()) < TOLERANCE, errors


@pytest.mark.parametrize("name", builtin.names())
def test_reference_values_cover_every_parameter_and_the_least_size(name):
    parameters = builtin._RECIPES[name].parameters
    covered = [params_of(row) for row in OTHER_SIZES if row["problem"] == name]
    assert set().union(*covered) == set(parameters) - {"EDITION"}
    key, size = next(iter(parameters.items()))
    assert min(params[key] for params in covered) == size.least


@pytest.mark.parametrize("name", builtin.names())
def test_parameters_and_defaults_are_those_of_the_sif_file(name, sif_root):
    lines = (sif_root / "table1" / f"{name}.SIF").read_text().splitlines()
    cards = [line.split() for line in lines if "$-PARAMETER" in line and line[0] != "*"]
    expected = {key: (int if code == "IE" else float)(value) for code, key, value, *_ in cards}
    found = {key: item.default for key, item in builtin._RECIPES[name].parameters.items()}
    found.pop("EDITION", None)
    assert repr(found) == repr(expected)

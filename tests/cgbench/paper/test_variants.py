"""What the sensitivity studies say of their rows."""

import pytest

from cgbench.paper import variants
from cgbench.paper.experiment import experiment_rows
from cgbench.reporting.ratios import paired
from cgbench.reporting.report import tables
from cgbench.results.studies import GRID, SIZE


@pytest.fixture(scope="module")
def both(prepared):
    """A function from rows to the prepared frame and the experiment within it."""

    def split(rows):
        frame = prepared(rows)
        return frame, experiment_rows(frame)

    return split


@pytest.fixture(scope="module")
def sweep(sweep_rows, both):
    return both(sweep_rows)


def test_the_grid_fills_in_the_papers_choices(sweep):
    grids = variants.grid(*sweep)
    means = {(cell.m, cell.nr): cell.IF.value for cell in grids["CG-LBFGS-2"].itertuples()}
    assert means == pytest.approx({(3, 5): 1, (8, 20): 0.5, (2, 5): 2, (3, 20): 1.1}, rel=0.01)
    answer = variants.grid_blocks(grids)[0]
    assert "m=4, nr=10 ranks 2 of 4" in answer
    assert "m=8, nr=20 solves as many problems with an IF ratio of 0.50" in answer


def test_a_setting_that_solves_fewer_does_not_beat_the_papers(paper_rows, variant, both):
    base = paper_rows()
    cheap = [variant(row, "m=9", 0.5, study=GRID) for row in base if row["solver"] == "cg-lbfgs-1"]
    cheap[0]["status"] = "max-evals"
    assert "No setting" in variants.grid_blocks(variants.grid(*both(base + cheap)))[0]


def test_a_variant_with_a_smaller_budget_holds_the_baseline_to_it(paper_rows, variant, both):
    base = paper_rows()
    ours = [row for row in base if row["solver"] == "cg-lbfgs-1"]
    rows = [variant(row, "m=9", max_evals=10_000, study=GRID) for row in ours]
    for row in rows:
        if row["IF"] > 10_000:
            row |= {"IF": 10_000, "status": "max-evals"}
    cell = variants.against_default(*both(base + rows), GRID).iloc[1]
    assert (cell["change"], cell["solved"], cell["lost"]) == ("m=9", 33, 0)


def test_a_variant_on_another_edition_is_left_out(paper_rows, variant, both):
    base = paper_rows()
    other = variant(base[0], "m=9", fingerprint="corrected", study=GRID)
    assert variants.grid(*both([*base, other])) == {}


def test_readings(sweep):
    answer, table = variants.reading_blocks(*sweep)
    assert "Of 3 other readings, 2 match fewer" in answer
    assert "As many: mu=0.001" in answer
    assert [cell.text for cell in table.rows[1][:5]] == ["eta=0.5", "35 of 35", "0", "0", "3.00"]
    assert table.rows[3][0].text == "Euclidean norm of g (norm=2)"


def test_other_sizes(sweep, paper_rows, variant, both):
    answer, table = variants.size_blocks(*sweep)
    assert [line[2].text for line in table.rows[:3]] == ["10,000", "20", "50"]
    assert answer.count(" holds") == 3

    base = paper_rows()
    size = {"params": "N=7", "n": 7, "fingerprint": "small", "study": SIZE}
    rows = [variant(r, factor=4 if r["solver"] == "lbfgsb" else 1, **size) for r in base]
    answer = variants.size_blocks(*both(base + rows))[0]
    assert "Figure 2 does not hold" in answer
    assert "Figure 4 holds" in answer


@pytest.mark.parametrize(("repeated", "expected"), [("ABCDE", "ABCDE"), ("AB", "")])
def test_cpu_ratios_need_several_well_timed_runs(row, prepared, repeated, expected):
    repeats = {problem: 20 if problem in repeated else 1 for problem in "ABCDEFG"}
    rows = [row(p, s, 1, CPU=1e-3, repeats=r) for p, r in repeats.items() for s in "xy"]
    assert "".join(variants.timed_mean(paired(prepared(rows), "x", "y")).ratios.index) == expected


def test_the_table_of_a_sweep_is_its_summaries(sweep_rows, subject):
    found = subject(sweep_rows)
    text = tables(found, "text")
    assert "The paper's counts in the ensemble" in text
    assert "Head to head" not in text
    assert found.notes == []

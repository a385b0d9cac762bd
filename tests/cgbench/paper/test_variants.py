"""The sensitivity studies are told apart from their rows alone."""

import pytest

from cgbench.paper import rounding, variants
from cgbench.paper.studies import Studies
from cgbench.reporting.ratios import Pair


@pytest.fixture(scope="module")
def sweep(sweep_rows, subject):
    return subject(sweep_rows)


def studies_of(found):
    return Studies.find(found.comparison.runs, found.experiment)


def test_the_baseline_is_the_plain_experiment(sweep):
    assert len(sweep.experiment.runs.rows) == 210
    assert sweep.experiment.agreement("cg-lbfgs-1").exact == 35
    assert sweep.cautions() == sweep.studies.notes == []


def test_the_grid_fills_in_the_papers_choices(sweep):
    means = {c: p.mean("IF").value for c, p in sweep.studies.grid["cg-lbfgs-2"].items()}
    assert means == pytest.approx({(3, 5): 1, (8, 20): 0.5, (2, 5): 2, (3, 20): 1.1}, rel=0.01)
    answer = variants.grid_blocks(sweep.studies)[0]
    assert "m=4, nr=10 ranks 2 of 4" in answer
    assert "m=8, nr=20 solves as many problems with an IF ratio of 0.50" in answer


def test_a_setting_that_solves_fewer_does_not_beat_the_papers(paper_rows, variant, subject):
    base = paper_rows()
    cheap = [variant(row, "m=9", 0.5) for row in base if row["solver"] == "cg-lbfgs-1"]
    cheap[0]["status"] = "max-evals"
    assert "No setting" in variants.grid_blocks(studies_of(subject(base + cheap)))[0]


def test_a_variant_with_a_smaller_budget_holds_the_baseline_to_it(paper_rows, variant, subject):
    base = paper_rows()
    rows = [variant(r, "m=9", max_evals=10_000) for r in base if r["solver"] == "cg-lbfgs-1"]
    for row in rows:
        if row["IF"] > 10_000:
            row |= {"IF": 10_000, "status": "max-evals"}
    studies = studies_of(subject(base + rows))
    assert studies.grid["cg-lbfgs-1"][9, 10].score("IF") == (0, 33, 0)
    assert "smaller budget" in studies.notes[0]


def test_a_variant_on_another_edition_is_left_out(paper_rows, variant, subject):
    base = paper_rows()
    studies = studies_of(subject([*base, variant(base[0], "m=9", fingerprint="corrected")]))
    assert studies.grid == {}
    assert studies.notes == ["Left out: 1 row that no study accounts for."]


def test_readings(sweep):
    assert set(sweep.studies.readings) == {"eta=0.5", "mu=0.001", "norm=2"}
    answer, table = variants.reading_blocks(sweep.studies)
    assert "2 match fewer" in answer
    assert "As many: mu=0.001" in answer
    assert [cell.text for cell in table.rows[1][:5]] == ["eta=0.5", "35 of 35", "0", "0", "3.00"]


def test_other_sizes(sweep, paper_rows, variant, subject):
    assert [set(runs.cases["n"]) for runs in sweep.studies.sizes] == [{20}, {50}]
    assert variants.size_blocks(sweep.studies)[0].count(" holds") == 3

    base = paper_rows()
    size = {"params": "N=7", "n": 7, "fingerprint": "small"}
    rows = [variant(r, factor=4 if r["solver"] == "lbfgsb" else 1, **size) for r in base]
    answer = variants.size_blocks(studies_of(subject(base + rows)))[0]
    assert "Figure 2 does not hold" in answer
    assert "Figure 4 holds" in answer


@pytest.mark.parametrize(("repeated", "expected"), [("ABCDE", "ABCDE"), ("AB", "")])
def test_cpu_ratios_need_several_well_timed_runs(row, subject, repeated, expected):
    repeats = {problem: 20 if problem in repeated else 1 for problem in "ABCDEFG"}
    rows = [row(p, s, 1, CPU=1e-3, repeats=r) for p, r in repeats.items() for s in "xy"]
    mean = variants.timed_mean(Pair.of(subject(rows).comparison.runs, "x", "y"))
    assert "".join(mean.ratios.index) == expected


def test_each_count_is_exact_within_the_spread_or_outside(sweep):
    spreads = sweep.studies.noise
    places = {"exact": 70, "within the spread": 33, "unexplained": 2}
    assert spreads["place"].value_counts().to_dict() == places
    outside = rounding.noise_blocks(sweep.studies)[-1].rows[0]
    texts = ["VAREIGVL", "CG-LBFGS-2", "295", "365 to 461", "1.24", "384 (mu=0.001)"]
    assert [cell.text for cell in outside[:6]] == texts


def test_a_count_outside_the_spread_is_given_its_known_cause(paper_rows, variant, subject):
    base = paper_rows({"cg-lbfgs-2": 0.9})
    seeds = [variant(row, noise_seed=1) for row in base if row["problem"] == "MOREBV"]
    answer, _, causes = rounding.noise_blocks(studies_of(subject(base + seeds)))
    assert "with a known cause: 1; with none: 0" in answer
    assert [cell.text for cell in causes.rows[0][:4]] == ["MOREBV", "CG-LBFGS-2", "71", "64"]


def test_a_failed_seed_does_not_widen_the_spread(paper_rows, variant, subject):
    base = paper_rows({"cg-lbfgs-1": 2})
    failed = variant(base[0], factor=0.1, noise_seed=1, status="failed")
    spreads = studies_of(subject([*base, failed])).noise
    assert spreads["place"][:2].tolist() == ["unexplained", "not perturbed"]


def test_the_table_of_a_sweep_is_its_summaries(sweep):
    text = sweep.tables("text")
    assert "Which differences are only rounding?" in text
    assert "Head to head" not in text


def test_trying_two_options_is_not_a_sweep(paper_rows, variant, subject):
    base = paper_rows()
    found = subject(base + [variant(row, "m=9") for row in base if row["solver"] == "cg-lbfgs-2"])
    assert found.studies is None
    assert [pair.solver for _, pair in found.charted()] == ["cg-lbfgs-2:m=9"]

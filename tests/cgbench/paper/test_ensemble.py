"""The test of the paper's counts against the rounding ensemble, on rows whose answer is known."""

import numpy as np
import pytest

from cgbench.paper import claims, ensemble
from cgbench.paper.experiment import experiment_rows
from cgbench.paper.table1 import RUN_AS
from cgbench.reporting.report import charts, summary, tables
from cgbench.results.studies import BASE, PERTURBED, ROUNDING

FIRST = RUN_AS["cg-lbfgs-1"]


@pytest.fixture(scope="module")
def analysed(prepared):
    """A function from rows to the experiment, its ensemble and their spreads."""

    def analyse(rows):
        frame = prepared(rows)
        experiment = experiment_rows(frame)
        members = ensemble.members(frame, experiment)
        return experiment, members, ensemble.spreads(members, experiment)

    return analyse


@pytest.fixture(scope="module")
def rounded(variant):
    """A function that adds an ensemble to rows. `factors(row)` scales that row's members."""

    def add(rows, factors, **changes):
        return rows + [
            variant(row, factor=factor, **{"rounding_seed": seed, "study": ROUNDING} | changes)
            for row in rows
            if row["solver"] in RUN_AS.values()
            for seed, factor in enumerate(factors(row), 1)
        ]

    return add


def test_each_count_has_a_place_and_a_rank(sweep_rows, analysed):
    *_, spreads = analysed(sweep_rows)
    assert spreads["place"].value_counts().to_dict() == {"exact": 70, "inside": 33, "outside": 2}
    assert ensemble.ranked(spreads)["rank"].value_counts().to_dict() == {2: 33, 1: 2}
    answer, misses, _ = ensemble.blocks(spreads)
    assert "35 vary under 3 roundings" in answer
    assert "inside our range in 33 of those, where chance predicts 18." in answer
    texts = ["VAREIGVL", "CG-LBFGS-2 (QR)", "295", "365 to 461", "Not known."]
    assert [cell.text for cell in misses.rows[1]] == texts


@pytest.mark.parametrize(("bias", "least", "most"), [(1.0, 0.8, 1.0), (0.6, 0.0, 0.3)])
def test_the_test_passes_on_rounding_alone_and_fails_on_a_bias(
    bias, least, most, paper_rows, rounded, analysed
):
    """The paper's count is a draw from the same distribution as ours, or from a higher one."""
    rng, rows = np.random.default_rng(0), paper_rows(dict.fromkeys(RUN_AS.values(), 3))

    def factors(_):
        scatter = np.exp(0.15 * rng.standard_normal(20))
        return bias / 3 * scatter[1:] / scatter[0]

    varying = ensemble.ranked(analysed(rounded(rows, factors))[2])
    assert len(varying) == 105
    assert least <= (varying["place"] == "inside").mean() <= most


def test_a_count_that_never_varies_is_a_miss_with_its_cause(paper_rows, rounded, analysed):
    rows = [row for row in paper_rows({FIRST: 0.9}) if row["problem"] == "MOREBV"]
    answer, misses, _ = ensemble.blocks(analysed(rounded(rows, lambda _: (1, 1)))[2])
    assert "The other 1 never vary, and are misses." in answer
    assert "9 digits" in misses.rows[0][-1].text


def test_a_failed_run_does_not_widen_the_range(paper_rows, rounded, analysed):
    rows = rounded(paper_rows({FIRST: 2})[:8], lambda _: (0.1, 1, 1.1))
    for row in rows:
        row["status"] = "failed" if row.get("rounding_seed") == 1 else "converged"
    line = analysed(rows)[2].set_index("solver").loc[FIRST]
    assert (line["place"], line["low"], line["runs"], line["tried"]) == ("outside", 60, 2, 3)


def test_a_headline_is_the_mean_and_range_of_the_roundings(paper_rows, rounded, analysed):
    rows = rounded(paper_rows(), lambda row: (2, 8) if row["solver"] == FIRST else (1, 1))
    experiment, members, spreads = analysed(rows)
    said = claims.findings(experiment, claims.every_claim(experiment, members), spreads)
    assert "need 4.87× (2.44 to 9.74) and 1.33× (1.33 to 1.33) the" in said["Evaluations"][0]
    assert "of 2 roundings on 34 problems" in said["Evaluations"][0]


@pytest.mark.parametrize("changes", [{"source": "sif"}, {"fingerprint": "another"}, {"norm": "2"}])
def test_an_ensemble_from_another_source_edition_or_rule_is_not_used(
    changes, paper_rows, rounded, analysed
):
    assert analysed(rounded(paper_rows(), lambda _: (1, 2), **changes))[1].empty


def test_perturbed_starts_in_an_old_file_are_drawn_and_not_tested(paper_rows, rounded, subject):
    old = {"study": PERTURBED, "rounding_seed": 0, "noise_seed": 1}
    report = subject(rounded(paper_rows(study=BASE), lambda _: (1.1,), **old))
    assert "noise" in {chart.name for chart in charts(report)}
    assert "chance" not in summary(report)


@pytest.mark.parametrize("with_plain_runs", [False, True])
def test_the_experiment_under_seeds_gets_the_chart_of_noise(paper_rows, subject, with_plain_runs):
    plain = paper_rows()[:48]
    seeded = [r | {"noise_seed": seed, "study": PERTURBED} for r in plain for seed in (1, 2)]
    report = subject(seeded + plain * with_plain_runs)
    names = {chart.name.strip() for chart in charts(report)}
    assert {"noise", "ratio-cg-vs-lbfgsb"} <= names
    assert ("figure2" in names) == with_plain_runs
    text = tables(report, "text")
    assert "IF across seeds" in text
    assert "No rows for this study" not in text

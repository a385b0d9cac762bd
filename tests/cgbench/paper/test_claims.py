"""The verdict follows the rows, whichever way they point."""

import pandas as pd
import pytest

from cgbench.cli._reading import summary_text
from cgbench.paper import agreement as matches
from cgbench.paper import claims, ensemble
from cgbench.paper.experiment import experiment_rows, shortfalls, tabulated
from cgbench.paper.table1 import RUN_AS
from cgbench.reporting.report import charts, tables


@pytest.fixture
def experiment_of(prepared):
    return lambda rows: experiment_rows(prepared(rows))


@pytest.fixture
def scaled(paper_rows):
    """The experiment, with the algorithms' counts scaled in both of their forms."""
    return lambda scale: paper_rows(scale | {RUN_AS[s]: factor for s, factor in scale.items()})


def every_claim(experiment):
    return claims.every_claim(experiment, experiment[:0])


def rulings(experiment):
    return list(claims.against(every_claim(experiment), "lbfgsb")["words"])


def headline(experiment):
    return claims.headline(experiment, every_claim(experiment))


def findings(experiment):
    no_spreads = ensemble.spreads(experiment[:0], experiment)
    found = claims.findings(experiment, every_claim(experiment), no_spreads)
    return {topic: " ".join(said) for topic, said in found.items()}


def test_the_papers_own_counts_reproduce_it(paper_rows, experiment_of):
    experiment = experiment_of(paper_rows())
    assert headline(experiment) == (
        "The paper's counts reproduce. "
        "Against L-BFGS-B with m = 5 or with m = 3, all 6 claims hold."
    )
    assert rulings(experiment) == ["holds, but behind"] * 4 + ["holds"] * 2
    found = findings(experiment)
    assert "105 are matched exactly, and 105 within" in found["Counts"]
    assert (
        "we infer m = 3: 35 of 35 are exact with m = 3, and 0 with m = 5" in found["The baseline"]
    )
    assert (
        "The paper's own table gives 1.22× and 1.33× on the same problems." in found["Evaluations"]
    )
    assert shortfalls(experiment, 280) == []


def test_the_verdict_gives_each_baseline_where_they_differ(paper_rows, experiment_of):
    experiment = experiment_of(paper_rows({"lbfgsb": 0.2}))
    assert headline(experiment).endswith(
        "2 of its 6 claims hold and 4 do not hold against L-BFGS-B with m = 5; "
        "with m = 3, all 6 claims hold."
    )


def test_the_papers_figure_stands_only_beside_the_same_solvers_and_problems(
    paper_rows, experiment_of
):
    found = every_claim(experiment_of(paper_rows()))
    rivals = found[found["kind"] == "competitive"]
    for claim in rivals[rivals["measure"] == "IF"].itertuples():
        if claim.baseline == "lbfgsb":
            assert (claim.mean.count, claim.printed.count) == (35, 0)
        else:  # our L-BFGS-B solves CHAINWOO, and the paper's did not
            assert claim.name.endswith("(QR)")
            assert "CHAINWOO" not in claim.mean.ratios
            assert claim.mean.value == pytest.approx(claim.printed.value)


def test_m_3_is_not_inferred_from_rows_that_fit_m_5(paper_rows, experiment_of):
    rows = paper_rows({"lbfgsb:m=3": 2})
    for row in (row for row in rows if row["solver"] == "lbfgsb"):
        row["IF"] = row["paper_IF"]
    assert "its counts here agree" in findings(experiment_of(rows))["The baseline"]


def test_rows_without_m_3_are_scored_against_m_5_and_say_so(paper_rows, subject):
    found = subject([row for row in paper_rows() if row["solver"] != "lbfgsb:m=3"])
    assert tabulated(found.rows)[-1] == "lbfgsb"
    assert "no rows for lbfgsb:m=3" in found.notes[0]


def test_stored_rows_for_m_3_get_the_papers_figures(paper_rows, experiment_of):
    rows = [
        {k: v for k, v in row.items() if not (k.startswith("paper") and "m=3" in row["solver"])}
        for row in paper_rows()
    ]
    assert matches.within(matches.factors(experiment_of(rows), "lbfgsb:m=3"), 1) == 35


def test_a_claim_does_not_hold_by_doubtful_stops(paper_rows, experiment_of):
    rows = paper_rows({"cg": 1 / 3})
    for row in [row for row in rows if row["solver"] == "cg"][:15]:
        row |= {"IF": 10 * row["IF"]}
    assert rulings(experiment_of(rows))[4] == "holds"
    for row in [row for row in rows if row["solver"] == RUN_AS["cg-lbfgs-2"]][:15]:
        row |= {"f": 50.0}
    assert rulings(experiment_of(rows))[4] == "undecided"


def test_worse_rows_give_the_opposite_verdict(scaled, experiment_of):
    experiment = experiment_of(scaled({"cg-lbfgs-1": 5, "cg-lbfgs-2": 5}))
    assert headline(experiment).startswith(
        "The paper's counts do not reproduce. Against L-BFGS-B with m = 5 or with m = 3, none of"
    )
    assert rulings(experiment) == ["does not hold"] * 6
    assert "they are slower" in findings(experiment)["CPU"]
    assert "BROWNAL (150 against 30)" in matches.departures(experiment)


def test_mixed_rows_give_a_mixed_verdict(scaled, experiment_of):
    experiment = experiment_of(scaled({"cg-lbfgs-1": 0.3, "cg-lbfgs-2": 1.5}))
    assert rulings(experiment)[:2] == ["holds, ahead", "undecided, behind"]
    assert headline(experiment) == (
        "The paper's counts partly reproduce. Against L-BFGS-B with m = 5 or with m = 3, "
        "4 of its 6 claims hold and 2 are undecided."
    )
    assert "CG-LBFGS-1 is faster" in findings(experiment)["CPU"]


def test_the_verdict_says_where_cheap_iterations_stop_paying(paper_rows, experiment_of):
    rows = paper_rows({"cg-lbfgs-1": 2})
    for row in rows:
        row["CPU"] *= 10 if row["solver"] == "lbfgsb" else 1
    # With k times the price, r·(1 + k) = 19 + k, where r is the IF ratio: 2.47 and 1.32.
    cpu = findings(experiment_of(rows))["CPU"]
    assert "L-BFGS-B m=5 overtakes CG-LBFGS-1 at 11× and CG-LBFGS-2 at 55×" in cpu


def test_a_good_mean_does_not_hide_failures(paper_rows, experiment_of):
    rows = paper_rows({"cg-lbfgs-1": 0.3})
    for row in [row for row in rows if row["solver"] == "cg-lbfgs-1"][:5]:
        row["status"] = "failed"
    assert rulings(experiment_of(rows))[0] == "does not hold: solves fewer"


def test_a_failed_run_is_never_an_exact_match(paper_rows, experiment_of):
    rows = paper_rows()
    rows = [row for row in rows if "apply=qr" not in row["solver"]]
    rows[0]["status"] = "failed"
    experiment = experiment_of(rows)
    agreement = matches.factors(experiment, "cg-lbfgs-1")
    assert (len(agreement), matches.within(agreement, 1), matches.within(agreement, 2)) == (
        35,
        34,
        34,
    )
    table = matches.table1(experiment)
    assert (table.rows[0][2].text, table.rows[1][2].text) == (">30", "=473")
    assert table.totals[0][2].text == ">100,292"


def test_totals_with_and_without_the_papers_failure(paper_rows, experiment_of):
    experiment = experiment_of(paper_rows())
    leading = [name for name, _ in matches.table1(experiment).groups[1:4]]
    assert leading == ["CG-LBFGS-1 (QR)", "CG-LBFGS-2 (QR)", "L-BFGS-B m=3"]
    total, without = matches.table1(experiment, ("paper_IF",)).totals
    assert [cell.text for cell in total] == ["Total", "", "100,292", "112,410", ">116,649"]
    assert [cell.text for cell in without] == [
        "Without CHAINWOO",
        "",
        "99,702",
        "112,100",
        "82,263",
    ]
    text, table = matches.totals(experiment)
    assert "m=3 converges in 34,386 and L-BFGS-B m=5 converges in 550" in text
    assert (
        "lowest total is that of CG-LBFGS-1 (QR), but that of L-BFGS-B m=3 without CHAINWOO" in text
    )
    assert [cell.text for cell in table.rows[2][1:]] == [">116,649", "82,263", "116,649", "82,263"]


def test_partial_rows_say_what_is_missing(paper_rows, subject):
    found = subject([row for row in paper_rows()[:80] if row["solver"] != "cg"])
    assert "on the 10 problems run" in found.headline
    assert rulings(experiment_rows(found.rows))[4:] == ["no rows"] * 2
    assert "no rows for 25 of the paper's 35 problems (FLETCHCR" in found.notes[0]
    assert found.notes[1] == "Partial results: no rows for CG."


def test_a_few_problems_get_no_verdict(paper_rows, experiment_of):
    experiment = experiment_of(paper_rows()[:24])
    assert headline(experiment) == "Too few of the paper's problems for a verdict."
    assert set(rulings(experiment)) == {"too few problems"}


def test_rows_of_no_study_stay_out_of_the_verdict(paper_rows, subject):
    others = [row | {"tol": 1e-3} for row in paper_rows({"cg-lbfgs-1": 0.1}, study="")[:30]]
    text = " ".join(tables(subject(paper_rows() + others), "text").split())
    assert "105 are matched exactly" in text
    assert "Head to head, unconstrained, tol=0.001" in text
    assert subject(others).topic == "A benchmark report on results"


def test_other_settings_keep_the_figures_and_give_way_to_the_papers(paper_rows, subject):
    loose = [row | {"tol": 1e-3} for row in paper_rows({RUN_AS["cg-lbfgs-1"]: 0.1})]
    alone = subject(loose)
    assert "figure2" in {chart.name for chart in charts(alone)}
    assert "did not use the paper's stopping rule" in alone.notes[0]
    text = " ".join(tables(subject(paper_rows() + loose), "text").split())
    assert "105 are matched exactly" in text
    assert "Head to head, unconstrained, tol=0.001" in text


def test_of_two_editions_the_fuller_one_is_scored(paper_rows, subject):
    found = subject([*paper_rows(), paper_rows()[0] | {"fingerprint": "another", "IF": 1}])
    assert "counts reproduce" in found.headline
    assert "leaves out 1 row from other editions" in found.notes[0]


def test_an_option_changes_only_what_it_names(paper_rows, subject):
    rows = paper_rows()[:40]
    text = tables(subject(rows, labels={"cg": "Plain"}, columns=["LIT", "f"]), "text")
    assert "Without it, Plain needs" in text
    assert "Measured here, beside the paper's Table 1" in text
    names = {chart.name.strip() for chart in charts(subject(rows, cost="LIT"))}
    assert {"figure2", "ratio-cg-vs-lbfgsb LIT", "data-profiles-unconstrained"} <= names
    assert "rests on the paper's own rule" in subject(rows, solved_at=0.1).notes[-1]


def test_a_figure_for_one_column_leaves_its_heading_to_the_caption(paper_rows, subject):
    drawn = {chart.name: chart.draw for chart in charts(subject(paper_rows(), width=3.4))}
    for figure in (drawn["verdict"](), drawn["agreement"]()):
        assert not figure.get_suptitle()
        assert "the paper" in figure.get_label()


def test_the_summary_of_a_run(paper_rows):
    text = summary_text(pd.DataFrame(paper_rows()))
    assert "Without CHAINWOO" in text
    assert "The paper's counts reproduce." in text
    assert summary_text(pd.DataFrame()) == "No rows."

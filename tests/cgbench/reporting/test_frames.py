"""`cgbench.compare` and the plotting functions, and the statistics that they report."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import cgbench
from cgbench import CgbenchError
from cgbench.reporting import costs
from cgbench.reporting.report import tables

NAMES = [f"{a}{b}PROB" for a in "ABCDE" for b in "FGHIJ"]


@pytest.fixture
def frame(row):
    """A function from rows to a frame that is ours, as its digests show."""

    def make(rows):
        return pd.DataFrame(rows).assign(key=[f"{i:016x}" for i in range(len(rows))])

    return make


@pytest.fixture
def duel(row):
    """25 problems on which x needs about 0.9 times the evaluations of lbfgsb."""

    def make(**changes):
        factors = np.random.default_rng(0).lognormal(-0.1, 0.25, len(NAMES))
        rows = [row(name, "lbfgsb", 1000, **changes) for name in NAMES]
        pairs = zip(NAMES, factors, strict=True)
        return rows + [row(name, "x", round(1000 * k), **changes) for name, k in pairs]

    return make


def figures(table):
    return table[["problems", "both_solve", "ratio", "low", "high", "won", "lost"]].to_numpy(float)


@pytest.mark.parametrize(
    "repeats",
    [
        [{"noise_seed": seed} for seed in range(1, 9)],
        [{"n": n, "params": f"N={n}", "fingerprint": str(n)} for n in (10, 100, 1000)],
        [{"max_evals": 200_000}, {"max_evals": 400_000}],
    ],
    ids=["seeds", "sizes", "budgets"],
)
def test_repeating_the_problems_does_not_narrow_the_interval(frame, duel, repeats):
    [once] = figures(cgbench.compare(frame(duel())))
    again = figures(cgbench.compare(frame([r for changes in repeats for r in duel(**changes)])))
    assert once[0] == 25
    assert len(again) == (2 if "max_evals" in repeats[0] else 1)
    np.testing.assert_allclose(again, [once] * len(again))


def test_a_large_family_is_also_weighted_once(frame, row):
    rows = [row(f"DIXMAAN{letter}", "x", 25) for letter in "ABCDEFGHIJKL"]
    rows += [row(name, "x", 200) for name in NAMES[:5]]
    rows += [row(each["problem"], "lbfgsb", 100) for each in rows]
    [found] = cgbench.compare(frame(rows)).itertuples()
    assert found.ratio == pytest.approx((0.25**12 * 2**5) ** (1 / 17))
    assert found.family_ratio == pytest.approx((0.25 * 2**5) ** (1 / 6))
    assert found.high < 1
    assert found.verdict.startswith("x is not clearly cheaper or dearer than lbfgsb:m=5")
    interval = f"[{found.family_low:.2f}, {found.family_high:.2f}]"
    assert f"(1.41× {interval} with each family weighted once)" in found.verdict


def test_a_verdict_that_withholds_a_ranking_shows_the_interval_behind_that(frame, row):
    """Only the doubtful stops and the one large family make x look dearer."""
    counts = {f"DIXMAAN{letter}": 200 for letter in "ABCDEFGHIJKL"}
    counts |= dict(zip(NAMES[:6], [90, 110] * 3, strict=True))
    rows = [row(name, "x", count) for name, count in counts.items()]
    rows += [row(name, "x", 200, f=5.0) for name in NAMES[6:16]]
    rows += [row(each["problem"], "lbfgsb", 100) for each in rows]
    [found] = cgbench.compare(frame(rows)).itertuples()
    assert min(found.low, found.family_low) > 1
    assert found.verdict.startswith("x is not clearly cheaper or dearer")
    assert re.search(r"1\.10× \[0\.9\d, 1\.\d\d\] by family without doubtful stops", found.verdict)


@pytest.mark.parametrize(
    ("IF", "failures", "start"),
    [
        (
            50,
            0,
            "x is better than lbfgsb:m=5 here: it needs 0.50× the evaluations [0.50, 0.50] on the",
        ),
        (50, 2, "x is cheaper than lbfgsb:m=5 but solves fewer"),
        (200, 0, "x is worse than lbfgsb:m=5 here"),
        (100, 0, "x ties with lbfgsb:m=5: it needs 1.00× the evaluations [1.00, 1.00] on the 25"),
        (50, 22, "There are too few problems to rank x against lbfgsb:m=5"),
        (50, 25, "x cannot be compared with lbfgsb:m=5 in IF, and solves 0 of 25 to its 25."),
    ],
)
def test_the_verdict_is_one_sentence(frame, row, IF, failures, start):
    rows = [row(name, "x", IF) for name in NAMES] + [row(name, "lbfgsb", 100) for name in NAMES]
    for each in rows[:failures]:
        each["status"] = "failed"
    [verdict] = cgbench.compare(frame(rows))["verdict"]
    assert verdict.startswith(start)
    assert ". " not in verdict


def test_the_verdict_says_when_its_cost_leaves_out_hessians(frame, row):
    rows = [row(name, "x", 50, nh=400) for name in NAMES]
    rows += [row(name, "lbfgsb", 100, nh=0) for name in NAMES]
    free, counted = (cgbench.compare(frame(rows), cost=c)["verdict"][0] for c in ("IF", "IF+nh"))
    assert free.startswith("x is better than lbfgsb:m=5 here, if Hessians are free:")
    assert counted.startswith("x is worse than lbfgsb:m=5 here:")


@pytest.mark.parametrize(
    ("ours", "theirs", "start"),
    [
        ({"nh": 400}, {"nh": 0}, "x is worse than lbfgsb:m=5 here:"),
        ({"nh": 0}, {"nh": 400}, "x is worse than lbfgsb:m=5 here, if Hessians are free:"),
        ({"ng": 0}, {"ng": 100}, "x is worse than lbfgsb:m=5 here, if gradients are free:"),
        ({"ng": 200}, {"ng": 0}, "x is worse than lbfgsb:m=5 here:"),
    ],
)
def test_free_calls_qualify_a_verdict_only_if_the_winner_made_them(frame, row, ours, theirs, start):
    rows = [row(name, "x", 200, **ours) for name in NAMES]
    rows += [row(name, "lbfgsb", 100, **theirs) for name in NAMES]
    assert cgbench.compare(frame(rows))["verdict"][0].startswith(start)


def test_a_column_of_the_users_own_gives_no_warning():
    runs = {"problem": "A", "solver": ["x", "y"], "status": "converged", "IF": [10, 40]}
    with warnings.catch_warnings(action="error"):
        table = cgbench.compare(pd.DataFrame(runs).assign(colour="red"), baseline="y")
    assert table["ratio"][0] == pytest.approx(0.25)


def test_a_failed_seed_is_a_part_of_a_problem(frame, row):
    rows = [row("A", solver, 10, noise_seed=seed) for solver in "xy" for seed in range(1, 5)]
    rows[0]["status"] = "failed"
    [found] = cgbench.compare(frame(rows), "y").itertuples()
    assert (found.problems, found.solved, found.baseline_solved, found.lost) == (1, 0.75, 1, 1)


def test_a_doubtful_stop_wins_nothing_and_can_be_left_out(frame, row):
    cheat = row("JENSMP", "x", 2, f0=4171.3, f=2020.0, trace_f=[4171.3, 4171.3, 2020.0])
    honest = row("JENSMP", "y", 50, f0=4171.3, f=124.362, trace_f=[4171.3, 130, 124.362])
    rows = frame([cheat, honest | {"status": "failed"}])
    [found] = cgbench.compare(rows, "y").itertuples()
    assert (found.solved, found.doubtful, found.won) == (1, 1, 0)
    assert "solves 1 of 1 to its 0 (1 and 0 of them doubtful)" in found.verdict
    [found] = cgbench.compare(frame([cheat, honest]), "y", without_doubtful=True).itertuples()
    assert (found.solved, found.both_solve, found.lost) == (0, 0, 1)


def test_a_doubtful_stop_is_marked_and_never_the_best_ratio(row, subject):
    cheat = row("GULF", "x", 2, f0=12.1, f=32.8, trace_f=[12.1] * 3)
    rows = [cheat, row("GULF", "lbfgsb", 50, f0=12.1), row("GULF", "y", 40, f0=12.1)]
    text = " ".join(tables(subject(rows), "text").split())
    assert " *2 " in text
    assert "a tie between lbfgsb:m=5, x (1 doubtful) and y. There are too few problems" in text
    assert text.index("to rank y") < text.index("to rank x")


def test_kinds_are_kept_apart_with_a_baseline_that_can_run(frame, row):
    rows = [row("FREE", solver, IF) for solver, IF in (("lbfgsb", 10), ("x", 20), ("y", 5))]
    rows += [row("HS71", solver, IF, kind="constrained") for solver, IF in (("x", 4), ("y", 12))]
    rows += [row("HS71", "lbfgsb", None, kind="constrained", status="unsupported")]
    table = cgbench.compare(frame(rows), labels={"y": "Why"})
    assert table[["kind", "solver", "baseline"]].to_numpy().tolist() == [
        ["unconstrained", "x", "lbfgsb"],
        ["unconstrained", "Why", "lbfgsb"],
        ["constrained", "Why", "x"],
    ]
    assert table["ratio"].tolist() == pytest.approx([2, 0.5, 3])


@pytest.mark.parametrize(
    ("typed", "spelt", "value"),
    [
        ("NF + 2*ng", "nf+2*ng", 13),
        ("ng*.5+nf", "0.5*ng+nf", 8.5),
        ("nf+n*ng", "nf+n*ng", 37),
        ("nf / (n + 1)", "nf/(n+1)", 7 / 11),
        ("(nf+n*ng)/(n+1)", "(nf+n*ng)/(n+1)", 37 / 11),
        ("1e+1*nh", "10*nh", np.nan),
    ],
)
def test_a_cost_is_a_weighted_sum(typed, spelt, value):
    rows = pd.DataFrame({"nf": [7.0], "ng": [3.0], "nh": [np.nan], "n": [10.0]})
    assert costs.checked(typed) == spelt
    np.testing.assert_equal(costs.spent(rows, spelt).item(), value)


@pytest.mark.parametrize(
    "typed",
    [
        "",
        "nf+",
        "0*nf",
        "-nf",
        "nf*ng",
        "2",
        "n",
        "nf+ng/(n+1)",
        "/(n+1)",
        "nf+__import__('os')",
        3,
    ],
)
def test_anything_else_is_no_cost(typed):
    with pytest.raises(CgbenchError):
        costs.checked(typed)


def test_the_plots_draw_on_the_axes_they_are_given(frame, duel):
    rows = frame(duel())
    profile, ratios, curves = Figure().subplots(1, 3)
    assert cgbench.plot_profile(rows, "CPU", ax=profile, labels={"x": "$x"}) is profile
    assert [text.get_text() for text in profile.get_legend().get_texts()] == ["lbfgsb:m=5", "$x"]
    assert cgbench.plot_ratios(rows, ax=ratios) is ratios
    assert [label.get_text() for label in ratios.get_xticklabels()] == NAMES
    assert cgbench.plot_convergence(rows, "afprob", ax=curves) is curves
    assert curves.get_title() == "AFPROB (n = 10)"
    profile.figure.draw_without_rendering()


def test_with_no_axes_a_profile_is_a_columns_width(frame, duel):
    figure = cgbench.plot_profile(frame(duel())).figure
    assert (figure.get_figwidth(), figure.axes[0].get_title()) == (3.4, "")
    pyplot.close(figure)


def test_one_profile_holds_one_kind_and_says_what_it_leaves_out(frame, duel, row):
    rows = frame([*duel(), row("BOX", "x", 5, n_bounds=1)])
    with pytest.warns(UserWarning, match="Not shown: 1 bound-constrained problem"):
        axes = cgbench.plot_profile(rows, ax=Figure().subplots())
    assert "Not shown" in axes.texts[0].get_text()
    axes = cgbench.plot_profile(rows, ax=Figure().subplots(), kind="bounded")
    assert axes.get_title() == "1 bound-constrained problem"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rows: cgbench.compare("results.parquet"), "must be a DataFrame"),
        (lambda rows: cgbench.compare(rows[:0]), "no rows"),
        (lambda rows: cgbench.compare(rows, "z"), "solver 'z' is not in the results"),
        (lambda rows: cgbench.compare(rows, solved_at=1), "between 0 and 1"),
        (lambda rows: cgbench.compare(rows, solved_at="1e-3"), "between 0 and 1"),
        (lambda rows: cgbench.compare(rows.assign(f0=None), solved_at=0.1), "needs f0 and f"),
        (lambda rows: cgbench.plot_profile(rows, kind="bounds"), "did you mean 'bounded'"),
        (lambda rows: cgbench.plot_profile(rows, ax=Figure()), "ax must be Matplotlib axes"),
        (lambda rows: cgbench.plot_convergence(rows), "name one problem"),
        (lambda rows: cgbench.plot_ratios(rows[:25]), "nothing to compare"),
    ],
)
def test_a_mistake_is_named(frame, duel, call, message):
    with pytest.raises(CgbenchError, match=message):
        call(frame(duel()))


def test_sentences_tables_and_profiles_give_one_count(frame, duel, subject):
    rows = duel()
    for each in rows[:3]:
        each |= {"f": 50.0, "trace_f": [100.0, 60.0, 50.0]}
    for each in rows[-3:]:
        each["status"] = "failed"
    text = " ".join(tables(subject(rows), "text").split())
    assert "lbfgsb:m=5 25 of 25 3 0 x 22 of 25 0 3" in text
    assert "Most solved: 25 of 25, by lbfgsb:m=5 (3 doubtful)." in text
    assert "on the 22 problems that both solve" in text
    assert "solves 22 of 25 to its 25 (0 and 3 of them doubtful)" in text
    lines = cgbench.plot_profile(frame(rows), ax=Figure().subplots()).lines
    assert [25 * line.get_ydata()[-1] for line in lines] == pytest.approx([25, 22])


def test_a_saving_that_rests_on_doubtful_stops_is_not_called_better(frame, row):
    early = {"f": 50.0, "trace_f": [100.0, 60.0, 50.0]}
    rows = [row(name, "x", 10, **early) for name in NAMES[:15]]
    rows += [row(name, "x", 110) for name in NAMES[15:]] + [row(name, "y", 100) for name in NAMES]
    [verdict] = cgbench.compare(frame(rows), "y")["verdict"]
    assert verdict.startswith("x is not clearly cheaper")
    assert "(1.10× [1.10, 1.10] without doubtful stops)" in verdict


def test_a_definition_is_given_once_and_only_where_it_applies(duel, subject):
    rows = duel() + duel(tol=1e-3)
    text = " ".join(tables(subject(rows), "text").split())
    assert (text.count("Ratios are geometric means"), text.count("is doubtful if")) == (1, 0)
    rows[0] |= {"f": 50.0}
    text = " ".join(tables(subject(rows), "text").split())
    assert [text.count(s) for s in ("is doubtful if", "ran away", "With constr")] == [1, 0, 0]


def test_lbfgsb_is_shown_with_its_memory_and_returned_as_stored(frame, row):
    rows = frame([row("A", s, 5) for s in ("lbfgsb", "lbfgsb:m=10", "lbfgsb:maxls=9")])
    table = cgbench.compare(rows, baseline="lbfgsb:m=5")
    assert table["baseline"].tolist() == ["lbfgsb"] * 2
    assert "rank lbfgsb:m=10 against lbfgsb:m=5:" in table["verdict"][0]
    assert "rank lbfgsb:m=5,maxls=9 against" in table["verdict"][1]


def test_solved_at_warns_of_thinned_traces(frame, duel):
    with pytest.warns(UserWarning, match="thinned"):
        assert cgbench.compare(frame(duel()), solved_at=0.1)["both_solve"].item() == 25

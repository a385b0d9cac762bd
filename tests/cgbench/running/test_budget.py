"""A budget that depends on n."""

import pytest

from cgbench import CgbenchError
from cgbench.running.budget import budget_for
from cgbench.running.settings import Settings


@pytest.mark.parametrize(
    ("text", "spelling", "at_100"),
    [
        (" 100 * ( n + 1 ) ", "100*(n+1)", 10_100),
        ("min(n**2, 5000)", "min(n**2,5000)", 5000),
        ("0.29*n", "0.29*n", 29),
        ("n/3", "n/3", 33),
        ("1e3", 1000, 1000),
        ("10*50", 500, 500),
    ],
)
def test_a_formula_has_one_spelling_and_a_whole_value(text, spelling, at_100):
    assert Settings(max_evals=text).max_evals == spelling
    assert budget_for(spelling, 100) == at_100


@pytest.mark.parametrize(
    "text",
    [
        *("100(n+1)", "100n", "n^2", "100*(N+1)", "100*(n+1", "", "many", "print(n)", "n.real"),
        *(
            "min(n)",
            "True",
            "'9'",
            "1j*n",
            "-n",
            "n/0",
            "9**9**9**9",
            "2.5",
            "n\0",
            "n+" * 99 + "n",
        ),
    ],
)
def test_anything_else_is_refused_in_a_line(text):
    with pytest.raises(CgbenchError, match=r"^max_evals [^\n]*$"):
        Settings(max_evals=text)


def test_a_row_holds_the_number_and_the_formula_is_its_setting(solve):
    row = solve("lbfgsb", max_evals="2*(n+1)")
    assert (row["status"], row["IF"], row["max_evals"]) == ("max-evals", 10, 10)
    assert Settings(max_evals="2*(n+1)").columns()["budget"] == "2*(n+1)"
    with pytest.raises(CgbenchError, match="gives -1 at n = 4"):
        solve("lbfgsb", max_evals="n-5")

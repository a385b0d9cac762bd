"""The tutorial, as it is printed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TUTORIAL = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def call(command, folder):
    env = os.environ | {"MPLBACKEND": "agg", "PYTHON": sys.executable}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The folder after the shell commands, and what they printed."""
    folder = tmp_path_factory.mktemp("tutorial")
    (folder / "bb.py").write_text(blocks("python")[0])
    script = "\n".join(['cgbench() { "$PYTHON" -m cgbench "$@"; }', *blocks("sh")])
    return folder, call(["sh", "-ec", script], folder)


def test_the_commands_give_a_verdict_and_the_files_that_are_named(followed):
    folder, printed = followed
    assert printed.count("the evaluations") >= 2
    for name in re.findall(r"`(paper/.+?)`", TUTORIAL):
        assert (folder / name).stat().st_size > 1000
    assert "L-BFGS-B" in (folder / "paper" / "bb-seeds.tex").read_text()


def test_the_python_draws_both_panels(followed):
    folder, _ = followed
    assert "nf+2*ng" in call([sys.executable, "-c", blocks("python")[1]], folder)
    assert (folder / "paper" / "both.png").exists()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_paper_compiles_and_fits_its_column(followed):
    folder, _ = followed
    (folder / "main.tex").write_text(blocks("latex")[0])
    log = call(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "main"], folder)
    assert "Overfull" not in log
    assert r"\newlabel{tab:bb}" in (folder / "main.aux").read_text()

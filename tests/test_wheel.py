"""The built wheel, away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

PROGRAM = """
import cgbench, cglbfgs
from pathlib import Path
from cgbench.cli._reading import open_report
from cgbench.reporting.report import save_page
cgbench.run(["DQDRTIC"], ["cg"], source="builtin", repeat=False, out="rows.parquet")
print(cgbench.__file__, cglbfgs.__file__, save_page(open_report([Path("rows.parquet")]), Path()))
"""


def test_it_runs_and_reports_with_nowhere_to_cache(tmp_path):
    pytest.importorskip("hatchling")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    site, work = tmp_path / "site", tmp_path / "work"
    work.mkdir()
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    # A file in the place of each cache folder stops writes, even by root.
    for source in site.rglob("*.py"):
        (source.parent / "__pycache__").touch()
    nowhere = str(site / "cgbench" / "__pycache__")
    env = os.environ | {
        "PYTHONPATH": str(site),
        "XDG_CACHE_HOME": nowhere,
        "CGBENCH_CACHE": nowhere,
    }
    env.pop("NUMBA_CACHE_DIR", None)

    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=work, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(str(site)) == 2
    assert "converged" in done.stderr
    assert "DQDRTIC" in (work / "report.html").read_text()

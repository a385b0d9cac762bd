import re

import pytest
from click.testing import CliRunner

from cgbench import doctor
from cgbench.cli import main


def findings():
    return {finding.name: finding for finding in (*doctor.sif_files(), *doctor.cutest())}


def test_a_machine_without_cutest_is_healthy_and_told_what_to_do(without_cutest):
    result = CliRunner().invoke(main, ["doctor"])
    assert result.exit_code == 0
    assert re.search(r"no +CUTEst .*\n +Install CUTEst", result.output)
    assert re.search(r"ok +builtin +35 problems", result.output)
    assert doctor.GUIDE in result.output


@pytest.mark.parametrize(
    ("variable", "part", "detail"),
    [("PATH", "gfortran", "not on PATH"), ("MASTSIF", "MASTSIF", "holds no .SIF files")],
)
def test_each_missing_part_has_its_own_remedy(
    without_cutest, monkeypatch, tmp_path, variable, part, detail
):
    monkeypatch.setenv(variable, str(tmp_path))
    finding = findings()[part]
    assert finding.works is False
    assert detail in finding.detail
    assert part in finding.remedy


def test_the_fetched_collection_is_shown_and_checked(without_cutest, fetch, bowl, monkeypatch):
    assert "cgbench fetch" in findings()["fetched"].remedy
    bowl.with_stem("OTHER").touch()
    fetched = fetch(bowl)
    assert findings()["fetched"][1:3] == (
        True,
        f"{fetched.folder} (2 SIF files), from {fetched.source}",
    )
    (fetched.folder / "OTHER.SIF").unlink()
    assert "has lost 1 of its 2 files" in findings()["fetched"].detail
    monkeypatch.setenv("MASTSIF", str(bowl.parent))
    assert "unused while MASTSIF is set" in findings()["fetched"].detail


def test_a_failed_trial_build_shows_the_cause(broken_cutest):
    found = findings()
    assert [name for name in found if found[name].works is False] == ["fetched", "trial build"]
    assert "no libgfortran.so.3" in found["trial build"].detail


def test_a_full_installation_passes(with_cutest, bowl, monkeypatch):
    monkeypatch.setenv("MASTSIF", str(bowl.parent))
    assert all(finding.works for finding in doctor.cutest())


def test_an_unusable_cache_fails(without_cutest, monkeypatch, bowl):
    monkeypatch.setenv("CGBENCH_CACHE", str(bowl))
    result = CliRunner().invoke(main, ["doctor"])
    assert result.exit_code == 1
    assert "set CGBENCH_CACHE" in result.output

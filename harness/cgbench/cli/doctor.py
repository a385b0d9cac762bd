"""`cgbench doctor`."""

import textwrap
from collections.abc import Iterable

import click

from cgbench import doctor

_MARKS = {True: ("ok", "green"), False: ("no", "yellow"), None: ("--", None)}
_NAME_WIDTH = 16


@click.command("doctor")
def command() -> None:
    """Say what works here, and how to mend what does not.

    Exits with status 1 only if the cache folder cannot be written. All the rest is optional.
    """
    cache = doctor.cache()
    _show("Cache", [cache])
    _show("\nSIF files (optional, for --source sif or pycutest)", doctor.sif_files())
    _show("\nReal CUTEst (optional, for --source pycutest)", doctor.cutest())
    _show("\nExtras (optional)", doctor.extras())
    _show("\nSources (--source auto takes the first that has the problem)", doctor.sources())
    if not cache.works:
        raise SystemExit(1)


def _show(title: str, findings: Iterable[doctor.Finding]) -> None:
    click.secho(title, bold=True)
    indent = " " * (_NAME_WIDTH + 6)
    for finding in findings:
        mark, colour = _MARKS[finding.works]
        name = finding.name.ljust(_NAME_WIDTH)
        click.echo(f"  {click.style(mark, fg=colour)}  {name}{finding.detail}")
        for line in textwrap.wrap(finding.remedy, 76, break_on_hyphens=False):
            click.echo(indent + line)

"""`cgbench fetch`."""

import warnings

import click

from sifkit import collection


@click.command("fetch")
@click.option(
    "--from",
    "source",
    metavar="URL_OR_ARCHIVE",
    help="Another URL, or a local tar or zip archive.  [default: the pinned archive]",
)
@click.option("--sha256", metavar="DIGEST", help="The digest that the archive must have.")
def command(source: str | None, sha256: str | None) -> None:
    """Download the CUTEst problem files, so that their names work without MASTSIF.

    They go into the cache, in place of any that were fetched before.
    """
    try:
        with warnings.catch_warnings(record=True) as notes:
            done = collection.fetch(source, sha256, progress=True)
    except collection.FetchError as error:
        kept = " The files fetched before are unchanged." if collection.fetched() else ""
        raise click.ClickException(f"{error}.{kept}") from error
    for note in notes:
        click.echo(f"Note: {note.message}.", err=True)
    checked = sha256 or source in (None, collection.PINNED_URL, collection.OLDER_URL)
    click.echo(f"Problems: {done.problems:,}, in {done.folder}")
    click.echo(f"From:     {done.source}")
    click.echo(f"SHA-256:  {done.sha256} ({'as expected' if checked else 'not checked'})")
    if chosen := collection.mastsif():
        click.echo(f"MASTSIF is {chosen}, and wins. Unset it to use the fetched files.", err=True)

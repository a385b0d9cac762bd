"""Where a problem's name leads: to a file in ``$MASTSIF``, else in the fetched collection.

`fetch` unpacks an archive beside the collection in the cache, and renames it into place only when
all of it has been read and checked. Nothing else here uses the network.
"""

import hashlib
import json
import lzma
import os
import posixpath
import re
import shutil
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import IO, NamedTuple

from filelock import FileLock

from sifkit import cache
from sifkit.errors import ProblemNotFoundError, SifError, unknown

# A release of the collection's own repository, as CUTEst.jl pins it for CUTEst 2.7.
PINNED_URL = (
    "https://github.com/ralna/SIF/releases/download/v2026.6.14/sifcollection-2026.6.14.tar.gz"
)
PINNED_SHA256 = "ed40196167b6cd07a0f37c3d7238d14c2dd3450582f83ad7e8d36318db08c7d4"
# An older edition, which CUTEst.jl pinned in August 2025. It is tried if the pinned one fails.
OLDER_URL = "https://bitbucket.org/optrove/sif/get/b6e14d1eccd14a1fd8924bf171adbee337b837fd.tar.gz"
OLDER_SHA256 = "cfc7066c1e3d2026a00529aa7a857a0853fb148ee62231ea4d12e7b0044d23e8"
# How long a server may stay silent.
TIMEOUT_SECONDS = 60
_CHUNK_BYTES = 1 << 16
_SUFFIX = ".SIF"
_RECORD = "fetched.json"
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


class FetchError(SifError):
    """The archive cannot be had, or is not fit to install. The old files are as they were."""


class Fetched(NamedTuple):
    """The fetched collection: where it is, the archive that it came from, and how many files."""

    folder: Path
    source: str
    sha256: str
    problems: int


def mastsif() -> Path | None:
    """The folder that ``$MASTSIF`` names, if it is set. It need not exist."""
    value = os.environ.get("MASTSIF")
    return Path(os.path.expanduser(value)).absolute() if value else None


def fetched() -> Fetched | None:
    """What `fetch` last installed, if anything."""
    place = _fetched_folder()
    try:
        return Fetched(place, **json.loads((place / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def folder() -> Path:
    """The folder in which names are looked up."""
    if (chosen := mastsif()) is not None:
        if not os.path.isdir(chosen):
            raise ProblemNotFoundError(f"MASTSIF is {chosen}, which is not a folder")
        return chosen
    if (installed := fetched()) is None:
        raise ProblemNotFoundError("MASTSIF is not set, and `cgbench fetch` has not been run")
    return installed.folder


def files(place: Path | None = None) -> dict[str, Path]:
    """The SIF files in `place`, by default `folder()`, sorted by name. There is at least one."""
    place = place or folder()
    label = "MASTSIF" if place == mastsif() else "the collection"
    try:
        found = {name[: -len(_SUFFIX)]: place / name for name in os.listdir(place) if _is_sif(name)}
    except OSError as error:
        raise ProblemNotFoundError(f"cannot read {label}, {place}: {error.strerror}") from None
    if not found:
        raise ProblemNotFoundError(f"{label} is {place}, which holds no .SIF files")
    return dict(sorted(found.items()))


def find(name: str) -> Path:
    """The SIF file of the problem with this name, in any case."""
    try:
        usual = folder() / f"{name.upper()}{_SUFFIX}"
        if name.isupper() and re.fullmatch(r"[\w+-]+", name) and os.path.isfile(usual):
            return usual
        known = files()
    except ProblemNotFoundError as error:
        raise ProblemNotFoundError(f"cannot look up {name!r}: {error}") from None
    by_case = {spelling.upper(): path for spelling, path in known.items()}
    if path := known.get(name) or by_case.get(name.upper()):
        return path
    where = (
        "MASTSIF, which wins over the files from `cgbench fetch`"
        if mastsif()
        else "the files from `cgbench fetch`"
    )
    raise ProblemNotFoundError(f"{unknown('problem', name, known)} (looked in {where})")


def fetch(
    source: str | os.PathLike[str] | None = None,
    sha256: str | None = None,
    *,
    progress: bool = False,
) -> Fetched:
    """Install the SIF files of an archive as the collection, in place of any fetched before.

    Parameters
    ----------
    source : str or path, optional
        The URL or the path of a tar or zip archive. By default, the pinned one, or with a warning
        the older one if that fails. A collection that came from either of those is left as it is.
    sha256 : str, optional
        The digest that the archive must have. Only those two archives have a default. Nothing is
        read if the collection already came from an archive with this digest.
    progress : bool
        Show a progress bar on standard error during a download.

    Returns
    -------
    Fetched
        Its `folder`, the `source` and `sha256` of the archive, and the number of `problems`.

    Raises
    ------
    FetchError
        The files that were fetched before are then unchanged.

    Examples
    --------
    >>> import os, shutil
    >>> from sifkit import collection
    >>> archive = shutil.make_archive("mine", "zip", os.environ["MASTSIF"])
    >>> collection.fetch(archive).folder.name
    'collection'
    """
    candidates = _candidates(source, None if sha256 is None else _checked_digest(sha256))
    place = _fetched_folder()
    work = place.with_suffix(".part")
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(place.with_suffix(".lock")):
            _tidy(work, place)
            if (old := fetched()) and old.sha256 in candidates.values() and _is_whole(old):
                return old
            return _install_first(candidates, work, place, progress)
    except OSError as error:
        raise FetchError(
            f"cannot write to the cache folder {place.parent}: {error.strerror or error}; "
            "set CGBENCH_CACHE to a folder that you can write to"
        ) from error


def _candidates(source: str | os.PathLike[str] | None, sha256: str | None) -> dict[str, str | None]:
    """Return the archives to try, in order, each with the digest that it must have."""
    known = {PINNED_URL: PINNED_SHA256, OLDER_URL: OLDER_SHA256}
    if source is not None:
        return {os.fspath(source): sha256 or known.get(os.fspath(source))}
    urls = [url for url, digest in known.items() if digest == sha256] or list(known)
    return {url: sha256 or known[url] for url in urls}


def _install_first(
    candidates: dict[str, str | None], work: Path, place: Path, progress: bool
) -> Fetched:
    failures: list[FetchError] = []
    for source, sha256 in candidates.items():
        try:
            installed = _install(source, sha256, work, place, progress)
        except FetchError as error:
            failures.append(error)
            continue
        finally:
            _tidy(work, place)
        if failures:
            message = f"an older edition was fetched, as the pinned one failed: {failures[0]}"
            warnings.warn(message, stacklevel=3)
        return installed
    raise FetchError(". The older archive failed too: ".join(map(str, failures))) from failures[-1]


def _fetched_folder() -> Path:
    return cache.root() / "collection"


def _is_sif(name: str) -> bool:
    """macOS puts a hidden ``._NAME.SIF`` beside each file in the archives that it writes."""
    return name.upper().endswith(_SUFFIX) and not name.startswith(".")


def _is_whole(installed: Fetched) -> bool:
    return sum(map(_is_sif, os.listdir(installed.folder))) >= installed.problems


def _checked_digest(text: str) -> str:
    digest = text.strip().lower().removeprefix("sha256:")
    if not re.fullmatch(r"[0-9a-f]{64}", digest):
        raise FetchError(f"a SHA-256 digest has 64 hexadecimal digits, so {text!r} is not one")
    return digest


def _tidy(work: Path, place: Path) -> None:
    """Remove the work folder, and undo a swap that was stopped between its two renames."""
    if (work / "old").exists() and not place.exists():
        (work / "old").rename(place)
    shutil.rmtree(work, ignore_errors=True)


def _install(source: str, sha256: str | None, work: Path, place: Path, progress: bool) -> Fetched:
    new = work / "new"
    new.mkdir(parents=True)
    if "://" in source:
        archive = work / "archive"
        _download(source, archive, progress)
        source = _without_password(source)
    else:
        archive = Path(source := os.path.abspath(os.path.expanduser(source)))
    digest = _digest(archive)
    if sha256 not in (None, digest):
        raise FetchError(f"{source} has the SHA-256 {digest}, not the expected {sha256}")
    try:
        problems = _unpack(archive, new)
    except FetchError as error:
        raise FetchError(f"{source} {error}") from None
    record = {"source": source, "sha256": digest, "problems": problems}
    (new / _RECORD).write_text(json.dumps(record))
    if place.exists():
        place.rename(work / "old")
    new.rename(place)
    return Fetched(place, source, digest, problems)


def _without_password(text: str) -> str:
    return re.sub(r"://[^/\s]*@", "://", text)


def _download(url: str, target: Path, progress: bool) -> None:
    import pooch  # only a download pays for these imports
    import requests

    if not url.lower().startswith(("http://", "https://")):
        raise FetchError(f"{_without_password(url)} is neither an http(s) URL nor a path")
    download = pooch.HTTPDownloader(progress, _CHUNK_BYTES, timeout=TIMEOUT_SECONDS)
    try:
        download(url, str(target), None)
    except (requests.RequestException, ValueError) as error:
        cause: BaseException = error
        while cause.__context__:  # the outer layers repeat it, among the addresses of objects
            cause = cause.__context__
        raise FetchError(
            _without_password(f"cannot download {url}: {cause}; ")
            + "try again, or give another URL or a local archive with --from"
        ) from error


def _digest(archive: Path) -> str:
    if archive.is_dir():
        raise FetchError(f"{archive} is a folder, not an archive; to use it, name it in MASTSIF")
    try:
        with archive.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise FetchError(f"cannot read {archive}: {error.strerror}") from None


def _unpack(archive: Path, target: Path) -> int:
    """Write the SIF files side by side. Of two with one name, keep the one nearer the top."""
    kept: dict[str, tuple[int, Path]] = {}
    try:
        for member, content in _sif_members(archive):
            *parents, name = PureWindowsPath(member).parts
            if rival := kept.get(name.upper()):
                if rival[0] == len(parents):
                    raise FetchError(f"holds two files named {name}")
                if rival[0] < len(parents):
                    continue
                rival[1].unlink()
            kept[name.upper()] = len(parents), target / name
            with open(target / name, "wb") as file:
                shutil.copyfileobj(content, file)
    except (*_DAMAGE, OSError) as error:
        if getattr(error, "errno", None):  # gzip and bz2 report damage as an OSError without one
            raise
        raise FetchError(f"is damaged or cut short: {error}") from None
    if not kept:
        raise FetchError("holds no .SIF files")
    return len(kept)


def _sif_members(archive: Path) -> Iterator[tuple[str, IO[bytes]]]:
    if tarfile.is_tarfile(archive):
        return _tar_members(archive)
    if zipfile.is_zipfile(archive):
        return _zip_members(archive)
    raise FetchError("is not a whole tar or zip archive")


def _tar_members(archive: Path) -> Iterator[tuple[str, IO[bytes]]]:
    with tarfile.open(archive) as tar:
        for member in tar:
            _refuse_escape(member.name, member.name)
            if member.issym() or member.islnk():
                start = posixpath.dirname(member.name) if member.issym() else ""
                _refuse_escape(member.name, posixpath.join(start, member.linkname))
            if _is_sif(PureWindowsPath(member.name).name):
                try:
                    content = tar.extractfile(member)  # reads a link's target within the archive
                except (KeyError, RecursionError):
                    raise FetchError(f"has a broken link, {member.name!r}") from None
                if content:
                    yield member.name, content
        # tarfile takes a bad or missing header for the end, and stops short of gzip's checksum.
        assert tar.fileobj is not None
        tar.fileobj.seek(tar.offset)
        if tar.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise tarfile.ReadError("it has no end marker")
        while tar.fileobj.read(_CHUNK_BYTES):
            pass


def _zip_members(archive: Path) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(archive) as zipped:
        for member in zipped.infolist():
            _refuse_escape(member.filename, member.filename)
            if _is_sif(PureWindowsPath(member.filename).name) and not member.is_dir():
                try:
                    content = zipped.open(member.filename)
                except RuntimeError as error:  # a password, or a rare kind of compression
                    raise FetchError(f"cannot be unpacked: {error}") from None
                yield member.filename, content


def _refuse_escape(member: str, leads_to: str) -> None:
    """Both kinds of slash count, and so does a drive letter, whichever system this is."""
    path = PureWindowsPath(posixpath.normpath(leads_to.replace("\\", "/")))
    if path.anchor or ".." in path.parts:
        raise FetchError(f"has a member, {member!r}, that leads outside its folder")

"""Looking names up, and fetching from local archives and from a server on the loopback address."""

import gzip
import hashlib
import io
import tarfile
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from click.testing import CliRunner

import sifkit
from cgbench.cli import main
from sifkit import collection
from sifkit.collection import FetchError

BOWL = b"""\
NAME          BOWL
VARIABLES
    X
GROUPS
 N  OBJ       X         3.0
ENDATA
"""


def tar(members, mode="w:gz"):
    """Each member is a file's bytes, or the kind and the target of a link."""
    if mode == "w:gz":  # with no date, so that every process names the tests alike
        return gzip.compress(tar(members, "w"), mtime=0)
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=mode, pax_headers={"comment": "a commit"}) as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            if isinstance(content, bytes):
                info.size = len(content)
                archive.addfile(info, io.BytesIO(content))
            else:
                info.type, info.linkname = content
                archive.addfile(info)
    return packed.getvalue()


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def flipped(content, at):
    damaged = bytearray(content)
    damaged[at] ^= 0xFF
    return bytes(damaged)


TWO = {"sif-0123/BOWL.SIF": BOWL, "sif-0123/CUP.SIF": BOWL, "sif-0123/README": b"text"}
GOOD, PLAIN = tar(TWO), tar(TWO, "w")
OLDER = tar({"BOWL.SIF": BOWL})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/silent":
            self.server.closing.wait()
            return
        self.send_response({"/missing": 404, "/moved": 302}.get(self.path, 200))
        self.send_header("Location", "/good")
        content = OLDER if self.path == "/older" else GOOD
        if not self.path.startswith("/unsized"):
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[:-20] if self.path.endswith("cut") else content)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """It also takes the place of both real addresses, so that no test can leave this machine."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.url = f"http://127.0.0.1:{running.server_port}"
        running.requests, running.closing = [], threading.Event()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(collection, "PINNED_URL", f"{running.url}/pinned")
        monkeypatch.setattr(collection, "PINNED_SHA256", sha256(GOOD))
        monkeypatch.setattr(collection, "OLDER_URL", f"{running.url}/older")
        monkeypatch.setattr(collection, "OLDER_SHA256", sha256(OLDER))
        threading.Thread(target=running.serve_forever, args=(0.005,)).start()
        yield running
        running.closing.set()
        running.shutdown()


@pytest.fixture
def fetch(tmp_path):
    def fetch_bytes(content, digest=None):
        (tmp_path / "archive").write_bytes(content)
        return collection.fetch(tmp_path / "archive", digest)

    return fetch_bytes


@pytest.fixture
def old_files_survive(fetch, tmp_path):
    before = fetch(tar({"OLD.SIF": BOWL}))
    yield
    assert collection.fetched() == before
    assert [path.read_bytes() for path in collection.files().values()] == [BOWL]
    assert list(tmp_path.rglob("*.SIF")) == [before.folder / "OLD.SIF"]
    assert not list(tmp_path.rglob("*.part"))


def test_a_name_works_after_fetching_and_nothing_is_downloaded_before(server):
    with pytest.raises(sifkit.ProblemNotFoundError, match=r"'BOWL'.*cgbench fetch"):
        sifkit.load("BOWL")
    assert server.requests == []

    result = CliRunner().invoke(main, ["fetch"])
    assert result.exit_code == 0
    assert "Problems: 2" in result.stdout
    assert f"{sha256(GOOD)} (as expected)" in result.stdout
    assert "100%" in result.stderr
    assert sifkit.load("BOWL").fg([2.0])[0] == 6.0
    assert collection.find("bowl") == collection.find("BOWL")
    with pytest.raises(sifkit.ProblemNotFoundError, match=r"did you mean 'BOWL'.*cgbench fetch"):
        sifkit.load("BOWEL")


@pytest.mark.parametrize("path", ["/missing", "/cut", "/unsized-cut"])
def test_the_older_archive_stands_in_and_then_stays(server, monkeypatch, path):
    monkeypatch.setattr(collection, "PINNED_URL", server.url + path)
    result = CliRunner().invoke(main, ["fetch"])
    assert f"{sha256(OLDER)} (as expected)" in result.stdout
    assert "Note: an older edition was fetched, as the pinned one failed" in result.stderr

    monkeypatch.setattr(collection, "PINNED_URL", f"{server.url}/pinned")
    assert collection.fetch().problems == 1
    assert server.requests == [path, "/older"]
    assert collection.fetch(sha256=sha256(GOOD)).problems == 2
    assert collection.fetch(sha256=sha256(OLDER)).problems == 1
    assert server.requests[2:] == ["/pinned", "/older"]


def test_both_failures_are_named(server, monkeypatch, old_files_survive):
    monkeypatch.setattr(collection, "PINNED_URL", f"{server.url}/missing")
    monkeypatch.setattr(collection, "OLDER_URL", f"{server.url}/cut")
    with pytest.raises(FetchError, match=r"/missing: 404.*older archive failed too.*/cut"):
        collection.fetch()


def test_it_downloads_again_only_if_a_file_has_gone(server):
    assert collection.fetch() == collection.fetch()
    assert server.requests == ["/pinned"]
    collection.find("CUP").unlink()
    collection.fetch()
    assert list(collection.files()) == ["BOWL", "CUP"]


def test_fetches_at_the_same_time_download_once(server):
    with ThreadPoolExecutor() as pool:
        assert len(set(pool.map(lambda _: collection.fetch(), range(4)))) == 1
    assert server.requests == ["/pinned"]


def test_mastsif_wins(server, monkeypatch, tmp_path):
    (tmp_path / "mine.sif").write_bytes(BOWL)
    monkeypatch.setenv("MASTSIF", str(tmp_path))
    result = CliRunner().invoke(main, ["fetch", "--from", f"{server.url}/moved"])
    assert "(not checked)" in result.stdout
    assert "Unset it" in result.stderr
    assert collection.find("MINE") == tmp_path / "mine.sif"
    assert list(collection.files(collection.fetched().folder)) == ["BOWL", "CUP"]
    with pytest.raises(sifkit.ProblemNotFoundError, match="looked in MASTSIF"):
        collection.find("BOWL")
    monkeypatch.setenv("MASTSIF", str(tmp_path / "gone"))
    with pytest.raises(sifkit.ProblemNotFoundError, match="not a folder"):
        collection.find("BOWL")
    monkeypatch.setenv("MASTSIF", "")
    assert collection.find("BOWL").read_bytes() == BOWL


@pytest.mark.parametrize(
    "content",
    [GOOD, PLAIN, tar(TWO, "w:bz2"), tar(TWO, "w:xz"), zipped(TWO)],
    ids=["gz", "tar", "bz2", "xz", "zip"],
)
def test_each_format_replaces_the_old_collection(fetch, content):
    fetch(tar({"OLD.SIF": BOWL}))
    assert fetch(content, f"SHA256:{sha256(content).upper()}").problems == 2
    assert list(collection.files()) == ["BOWL", "CUP"]


def test_it_takes_the_sif_files_of_any_layout(fetch):
    members = {
        "./top/old/bowl.sif": b"deeper",
        "./top/BOWL.SIF": BOWL,
        "./top/older/BOWL.SIF": b"deeper",
        "./top/._BOWL.SIF": b"from macOS",
        "./top/more/HARD.SIF": (tarfile.LNKTYPE, "./top/BOWL.SIF"),
        "./top/more/SOFT.SIF": (tarfile.SYMTYPE, "../BOWL.SIF"),
    }
    assert fetch(tar(members)).problems == 3
    found = {name: path.read_bytes() for name, path in collection.files().items()}
    assert found == dict.fromkeys(["BOWL", "HARD", "SOFT"], BOWL)


BAD_ARCHIVES = {
    "parent": (tar({**TWO, "a/../../OUT.SIF": BOWL}), "leads outside"),
    "other file": (tar({**TWO, "../notes": b""}), "leads outside"),
    "backslash": (zipped({**TWO, "..\\OUT.SIF": BOWL}), "leads outside"),
    "drive": (zipped({**TWO, "C:OUT.SIF": BOWL}), "leads outside"),
    "soft link": (tar({**TWO, "a/OUT.SIF": (tarfile.SYMTYPE, "../../archive")}), "leads outside"),
    "hard link": (tar({**TWO, "a/OUT.SIF": (tarfile.LNKTYPE, "../archive")}), "leads outside"),
    "broken link": (tar({"A.SIF": (tarfile.SYMTYPE, "B.SIF")}), "broken link"),
    "loop": (tar({"A.SIF": (tarfile.SYMTYPE, "A.SIF")}), "broken link"),
    "twins": (tar({"a/A.SIF": BOWL, "b/a.sif": BOWL}), "two files named"),
    "no SIF": (tar({"README": b""}), "no .SIF files"),
    "web page": (b"<html>Sign in</html>", "not a whole tar or zip"),
    "empty": (b"", "not a whole tar or zip"),
    "cut gz": (GOOD[:-20], "cut short"),
    "cut between members": (PLAIN[:2048], "cut short"),
    "bad header": (flipped(PLAIN, 2050), "damaged"),
    "bad gz checksum": (flipped(GOOD, -6), "damaged"),
    "bad zip checksum": (flipped(zipped(TWO), 60), "damaged"),
}


@pytest.mark.usefixtures("old_files_survive")
@pytest.mark.parametrize(("content", "cause"), BAD_ARCHIVES.values(), ids=BAD_ARCHIVES)
def test_a_bad_archive(fetch, content, cause):
    with pytest.raises(FetchError, match=cause):
        fetch(content)


@pytest.mark.usefixtures("old_files_survive")
def test_a_member_with_an_absolute_path(fetch, tmp_path):
    with pytest.raises(FetchError, match="leads outside"):
        fetch(tar({str(tmp_path / "OUT.SIF"): BOWL}))


@pytest.mark.usefixtures("old_files_survive")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--from {url}/missing", "404"),
        ("--from {url}/cut", "cannot download"),
        ("--from {url}/unsized-cut", "cut short"),
        ("--from {url}/silent", "timed out"),
        ("--from {url}/good --sha256 {zeros}", f"has the SHA-256 {sha256(GOOD)}"),
        ("--sha256 {zeros}", "not the expected 0000"),
        ("--sha256 abc", "64 hexadecimal digits"),
        ("--from {folder}", "name it in MASTSIF"),
        ("--from {folder}/absent.tar", "cannot read"),
        ("--from file://{folder}", "neither an http(s) URL nor a path"),
    ],
)
def test_a_failure_is_one_line(server, monkeypatch, tmp_path, arguments, cause):
    if "silent" in arguments:
        monkeypatch.setattr(collection, "TIMEOUT_SECONDS", 0.05)
    words = [w.format(url=server.url, folder=tmp_path, zeros="0" * 64) for w in arguments.split()]
    result = CliRunner().invoke(main, ["fetch", *words])
    assert result.exit_code == 1
    message = result.stderr[result.stderr.index("Error: ") :].splitlines()[0]
    assert cause in message
    assert message.endswith("The files fetched before are unchanged.")


@pytest.mark.usefixtures("old_files_survive")
def test_the_pinned_archive_is_checked_by_default(monkeypatch):
    monkeypatch.setattr(collection, "PINNED_SHA256", "0" * 64)
    monkeypatch.setattr(collection, "OLDER_SHA256", "1" * 64)
    with pytest.raises(FetchError, match="not the expected"):
        collection.fetch()


@pytest.mark.usefixtures("old_files_survive")
def test_an_interruption_between_the_renames(fetch, monkeypatch):
    rename = Path.rename

    def interrupt(path, target):
        if path.name == "new":
            raise KeyboardInterrupt
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fetch(GOOD)


def test_a_password_is_neither_shown_nor_stored(server):
    url = server.url.replace("://", "://me:secret@")
    assert collection.fetch(f"{url}/good").source == f"{server.url}/good"
    with pytest.raises(FetchError) as raised:
        collection.fetch(f"{url}/missing")
    assert "secret" not in str(raised.value)


def test_a_cache_that_cannot_be_written(fetch, monkeypatch, tmp_path):
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path / "archive" / "cache"))
    with pytest.raises(FetchError, match="set CGBENCH_CACHE"):
        fetch(GOOD)

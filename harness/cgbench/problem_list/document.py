"""A YAML file as a tree of nodes that know their lines.

The file is parsed and never constructed: no tag can run code, and every value stays the text that
was typed, so YAML's rules do not turn `NO` into False or `010` into 8.
"""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from cgbench.errors import CgbenchError, unknown

MAX_BYTES = 2_000_000
MAX_DEPTH = 20

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {None, "!"} | {_TAG + kind for kind in ("str", "int", "float", "bool", "seq", "map")}
# What editors and web pages slip in: odd spaces, invisible marks and curly quotes.
_LOOKALIKES = str.maketrans(
    "\u00a0\u2007\u2009\u202f\u3000\u2018\u2019\u201c\u201d",
    "     ''\"\"",
    "\ufeff\u200b\u200e\u200f\u2060",
)
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


class _Located(CgbenchError):
    """An error that already says where it is."""


class Document:
    """One file's `root` node, with ways to read nodes that name the line of any mistake."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = self._read()
        self._lines = text.split("\n")
        try:
            self._check_limits(text)
            self.root: Node | None = yaml.compose(text, _Loader)
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None

    def origin(self, node: Node) -> str:
        """``file:line``."""
        return f"{self.path}:{node.start_mark.line + 1}"

    @contextmanager
    def at(self, node: Node) -> Iterator[None]:
        """Put the node's line on any `CgbenchError` that has none yet."""
        try:
            yield
        except _Located:
            raise
        except CgbenchError as error:
            raise self.error(node, error) from None

    def error(self, node: Node, message: object) -> CgbenchError:
        return self._error_on(node.start_mark.line, message)

    def text(self, node: Node, what: str) -> str:
        """The text of a single value."""
        if not isinstance(node, ScalarNode):
            raise self.error(node, f"{what} must be a single value, not a list or a mapping")
        if "\ufffd" in node.value:
            raise self.error(node, "this line is not valid UTF-8; save the file as UTF-8")
        return node.value.strip()

    def items(self, node: Node, what: str) -> list[Node]:
        """The items of a list. Plain lines of text count too, with or without their dashes."""
        if isinstance(node, MappingNode):
            raise self.error(node, f"{what} must be a list, with '- ' before each item")
        members = node.value if isinstance(node, SequenceNode) else [node]
        return [item for member in members if not is_empty(member) for item in self._unfold(member)]

    def pairs(self, node: Node, what: str) -> list[tuple[Node, Node]]:
        """The keys and values of a mapping."""
        if not isinstance(node, MappingNode):
            raise self.error(node, f"{what} must be a mapping, of the form {{key: value}}")
        return node.value

    def fields(self, node: Node, what: str, keys: Collection[str]) -> dict[str, Node]:
        """The values of a mapping that may have only these keys, in any case, once each."""
        by_case = {key.casefold(): key for key in keys}
        found: dict[str, Node] = {}
        for key_node, value in self.pairs(node, what):
            typed = self.text(key_node, "a key")
            key = by_case.get(typed.casefold())
            if key is None:
                raise self.error(key_node, unknown("key", typed[:60], keys))
            if key in found:
                raise self.error(key_node, f"key {key!r} is given twice")
            found[key] = value
        return {key: value for key, value in found.items() if not is_empty(value)}

    def _unfold(self, node: Node) -> Iterator[Node]:
        """Yield each line as an item, where YAML joined them for a missing or misaligned dash."""
        first, last = node.start_mark, node.end_mark
        if not isinstance(node, ScalarNode) or node.style or first.line == last.line:
            yield node
            return
        lines = self._lines[first.line : last.line + 1]
        lines[-1] = lines[-1][: last.column]
        lines[0] = lines[0][first.column :]
        for line, typed in enumerate(lines, first.line):
            if text := typed.strip().removeprefix("-").strip():
                mark = yaml.Mark(first.name, 0, line, 0, None, 0)
                yield ScalarNode(node.tag, text, mark, mark)

    def _error_on(self, line: int, message: object) -> CgbenchError:
        return _Located(f"{self.path}:{line + 1}: {message}")

    def _read(self) -> str:
        try:
            with open(self.path, "rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise CgbenchError(
                f"cannot read the problem list {self.path}: {error.strerror}"
            ) from None
        if len(data) > MAX_BYTES:
            raise CgbenchError(f"{self.path} is over the limit of {MAX_BYTES:,} bytes for a list")
        encoding = json.detect_encoding(data)  # UTF-8, 16 or 32, with or without a byte order mark
        # Bytes of a legacy code page are harmless in a comment, and refused by `text` elsewhere.
        text = data.decode(encoding, errors="replace").rstrip("\x1a\x00")
        text = re.sub("\r+\n|[\r\x85\u2028\u2029]", "\n", text)
        text = text.translate(_LOOKALIKES).expandtabs(2)  # the width of "- "
        text = re.sub("^```[a-z]* *$", "", text, flags=re.MULTILINE)  # pasted from Markdown
        if control := _CONTROL.search(text):
            raise self._error_on(
                text.count("\n", 0, control.start()),
                f"found the control character {control[0]!r}; a problem list is a YAML text file",
            )
        return text

    def _check_limits(self, text: str) -> None:
        """Refuse tags and deep nesting before the composer, which is recursive, meets them."""
        depth = 0
        for event in yaml.parse(text, _Loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            line = event.start_mark.line if event.start_mark else 0
            if depth > MAX_DEPTH:
                raise self._error_on(line, f"nesting is over the limit of {MAX_DEPTH} levels")
            if (tag := getattr(event, "tag", None)) not in _PLAIN_TAGS:
                raise self._error_on(line, f"the YAML tag {tag!r:.80} is not allowed")

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> CgbenchError:
        message = f"invalid YAML: {error.problem}"
        line = error.problem_mark.line if error.problem_mark else 0
        if error.context and error.context_mark:
            message += f" ({error.context} on line {error.context_mark.line + 1})"
        return self._error_on(min(line, len(self._lines) - 1), message)


def is_empty(node: Node) -> bool:
    """Whether the node is blank or `null`."""
    return node.tag == _TAG + "null"

"""PipeWire's JSON, where quotes, commas, colons and the outermost braces are optional."""

import json
import re
from collections.abc import Iterator

from rtdsp.formats.common.nodes import MAX_DEPTH, MAX_VALUES, Node
from rtdsp.formats.common.reading import Fault
from rtdsp.text import quoted

# After an equals sign, a comma between digits can only be a decimal mark.
_TOKEN = re.compile(
    r'#.*|[=:][ \t]*+(?P<decimal>[-+−]?\d++,\d++)(?![^\s,}])|"(?>(?:[^"\\]|\\.)*)"?'
    r'|[][{}]|[^][{}\s=:,"#]++'
)
_CLOSING = {"{": "}", "[": "]"}
_Tokens = Iterator[tuple[str, int]]


def parse(text: str) -> Node:
    tokens = _tokens(re.sub("[“”„]", '"', text) if '"' not in text else text)
    if re.match(r"(?>(?:\s++|#.*+)*)[{[]", text):
        return _value(*next(tokens), "the file", tokens, 0)
    return Node(_entries(tokens, 0), 1)


def _tokens(text: str) -> _Tokens:
    line, counted_to = 1, 0
    for count, found in enumerate(_TOKEN.finditer(text)):
        line += text.count("\n", counted_to, found.start())
        counted_to = found.start()
        if count > 2 * MAX_VALUES:
            raise Fault(f"a preset holds at most {MAX_VALUES:,} values", line)
        if not found[0].startswith("#"):
            yield found["decimal"] or found[0], line


def _value(token: str, line: int, name: str, tokens: _Tokens, depth: int) -> Node:
    if token not in _CLOSING:
        return Node(None if token == "null" else _text(token, line), line, name)
    if depth > MAX_DEPTH:
        raise Fault(f"values are nested more than {MAX_DEPTH} deep", line)
    inside = _until(_CLOSING[token], line, tokens)
    if token == "{":
        return Node(_entries(tokens, depth + 1, inside), line, name)
    items = [_value(*each, f"an item of {name}", tokens, depth + 1) for each in inside]
    return Node(items, line, name)


def _entries(tokens: _Tokens, depth: int, keys: _Tokens | None = None) -> dict[str, Node]:
    """Parses keys and values. As in PipeWire, the last value of a repeated key wins."""
    entries = {}
    for token, line in keys or tokens:
        key = _text(token, line)
        value = next(tokens, ("}", line))[0]
        if value in _CLOSING.values():
            raise Fault(f"{quoted(key)} has no value", line)
        entries[key] = _value(value, line, quoted(key), tokens, depth)
    return entries


def _until(closing: str, line: int, tokens: _Tokens) -> _Tokens:
    for token, where in tokens:
        if token == closing:
            return
        yield token, where
    raise Fault(f"the bracket that opens here has no {closing}", line)


def _text(token: str, line: int) -> str:
    if token in "[]{}":
        raise Fault(f"this {token} is out of place; a bracket or a quote is missing or extra", line)
    if not token.startswith('"'):
        return token
    try:
        return str(json.loads(token.replace("\t", " ")).encode(errors="replace").decode())
    except json.JSONDecodeError:
        raise Fault(
            f"{quoted(token, 30)} lacks its closing quote, or has a stray \\", line
        ) from None

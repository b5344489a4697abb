"""Finds the lines of stages, keys and comments in a preset, which TOML parsers do not report."""

import re
from dataclasses import dataclass

# Strings are matched only so that a # or a header inside one is not.
_TOKEN = re.compile(
    r"""(?P<header>^[ \t]*\[\[[ \t]*["']?stages?["']?[ \t]*\]\])
    | (?P<comment>\#.*)
    | "{3}(?>(?:[^"\\]|\\[\s\S]|"{1,2}(?!"))*)"{3,5} | '{3}[\s\S]*?'{3,5}
    | "(?>(?:[^"\\\n]|\\.)*)" | '[^'\n]*+'""",
    re.VERBOSE | re.MULTILINE | re.IGNORECASE,
)


@dataclass(frozen=True)
class Block:
    """The top of a preset, or one `[[stage]]` with the comments right above it."""

    text: str
    start: int  # the line number at which `text` begins
    line: int  # the line number of the `[[stage]]` header

    def find(self, key: str) -> tuple[int, str]:
        """Returns the line number and the value's text for `key`, or the header's line and ""."""
        pattern = rf"""(?im)^[ \t]*["']?{re.escape(key)}["']?[ \t]*=[ \t]*(.*)"""
        found = re.search(pattern, self.text)
        if not found:
            return self.line, ""
        return self.start + self.text.count("\n", 0, found.start()), found[1]


def split(text: str) -> list[Block]:
    """Splits valid TOML into a block for its top level, followed by a block for each stage."""
    cuts = [(0, 0)]
    above = (0, -1)  # where the latest run of whole-line comments starts and ends
    for token in _TOKEN.finditer(text):
        if token["comment"]:
            start = text.rfind("\n", 0, token.start()) + 1
            if not text[start : token.start()].strip():
                above = (above[0] if above[1] == start else start, token.end() + 1)
        elif token["header"]:
            # Comments at the very start of the file belong to the file, not to its first stage.
            attached = above[1] == token.start() and above[0] > 0
            cuts.append((above[0] if attached else token.start(), token.start()))
    blocks, line = [], 1
    for (start, header), (end, _) in zip(cuts, [*cuts[1:], (len(text), 0)], strict=True):
        blocks.append(Block(text[start:end], line, line + text.count("\n", start, header)))
        line += text.count("\n", start, end)
    return blocks


def comments(text: str) -> list[str]:
    return [token["comment"].rstrip() for token in _TOKEN.finditer(text) if token["comment"]]

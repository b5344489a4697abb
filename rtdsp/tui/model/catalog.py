"""The presets on offer, and searching them."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from rtdsp.errors import Error, UnsupportedError
from rtdsp.formats import library, opened
from rtdsp.formats.drafts import list_drafts


@dataclass(frozen=True)
class Listing:
    path: Path
    source: Literal["unsaved", "opened", "yours", "bundled"]
    title: str
    description: str = ""

    def described(self) -> Self:
        """With the name and description from inside the file."""
        try:
            chain = library.load(self.path)
        except UnsupportedError as error:
            return dataclasses.replace(self, description=str(error.advising("the rest can play")))
        except Error as error:
            return dataclasses.replace(self, description=str(error))
        title = chain.name or self.title
        return dataclasses.replace(self, title=title, description=chain.description)


def listings() -> list[Listing]:
    """Unsaved edits, opened files, the user's own, then the bundled ones. No preset is read."""
    drafts = list_drafts()
    entries = sorted(library.entries().values(), key=lambda entry: entry.bundled)
    first = [Listing(path, "unsaved", path.stem) for path in drafts]
    first += [Listing(path, "opened", path.stem) for path in opened.listed()]
    return first + [
        Listing(entry.path, "bundled" if entry.bundled else "yours", entry.name)
        for entry in entries
        if entry.path not in drafts
    ]


def search(found: list[Listing], text: str) -> list[Listing]:
    """Those that hold every word; a match in the name comes first."""
    words = text.casefold().split()

    def rank(each: Listing) -> tuple[bool, ...]:
        names = each.title.casefold(), each.path.stem.casefold()
        named = all(word in " ".join(names) for word in words)
        return " ".join(words) not in names, not named, each.source == "unsaved"

    def holds(each: Listing) -> bool:
        known = f"{each.title} {each.path.stem} {each.description} {each.source}".casefold()
        return all(word in known for word in words)

    return sorted(filter(holds, found), key=rank) if words else found

"""The list of presets, each heard as the cursor reaches it."""

import dataclasses
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from textual import on
from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Input, OptionList

from rtdsp.errors import Error, UnsupportedError
from rtdsp.formats import library, opened
from rtdsp.formats.drafts import list_drafts
from rtdsp.text import plain
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.model.state import State
from rtdsp.tui.widgets.finder import Finder
from rtdsp.tui.widgets.label import Label
from rtdsp.tui.widgets.panel import Panel


@dataclass(frozen=True)
class Listing:
    path: Path
    source: Literal["unsaved", "opened", "yours", "bundled"]
    title: str
    description: str = ""

    def described(self) -> Self:
        """Returns a copy that has the name and description from inside the file."""
        try:
            chain = library.load(self.path)
        except UnsupportedError as error:
            return dataclasses.replace(self, description=str(error.advising("the rest can play")))
        except Error as error:
            return dataclasses.replace(self, description=str(error))
        title = chain.name or self.title
        return dataclasses.replace(self, title=title, description=chain.description)


def _listings() -> list[Listing]:
    """Lists unsaved edits, opened files, the user's presets and the bundled ones, reading none."""
    drafts = list_drafts()
    entries = sorted(library.entries().values(), key=lambda entry: entry.bundled)
    first = [Listing(path, "unsaved", path.stem) for path in drafts]
    first += [Listing(path, "opened", path.stem) for path in opened.listed()]
    return first + [
        Listing(entry.path, "bundled" if entry.bundled else "yours", entry.name)
        for entry in entries
        if entry.path not in drafts
    ]


def _matching(found: list[Listing], text: str) -> list[Listing]:
    """Returns the listings that contain every word of `text`, with matches by name first."""
    words = text.casefold().split()

    def rank(each: Listing) -> tuple[bool, ...]:
        names = each.title.casefold(), each.path.stem.casefold()
        named = all(word in " ".join(names) for word in words)
        return " ".join(words) not in names, not named, each.source == "unsaved"

    def holds(each: Listing) -> bool:
        known = f"{each.title} {each.path.stem} {each.description} {each.source}".casefold()
        return all(word in known for word in words)

    return sorted(filter(holds, found), key=rank) if words else found


class PresetPanel(Panel):
    BORDER_TITLE = "Presets"
    HINT = "↑↓ listen   Enter keep   Escape go back   or type to search"

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._listings = _listings()
        self._finder, self._detail = Finder("Search"), Label(id="detail")
        self._tried: Path | None = None

    def compose(self) -> ComposeResult:
        yield self._finder
        yield self._detail

    async def enter(self) -> None:
        self._list(self._desk.state.setting.origin.path)
        self.screen.set_focus(self._finder.input)
        quick = self._listings
        self._desk.spawn(lambda: self.call_later(self._describe, [e.described() for e in quick]))

    def leave(self) -> None:
        self._desk.take(State.dropped)

    def _describe(self, listings: list[Listing]) -> None:
        self._listings = listings
        if self._finder.value is None and self._finder.input.value:
            self._search()
        else:
            self._list(self._finder.value)

    def _list(self, cursor: Path | None) -> None:
        found = _matching(self._listings, self._finder.input.value)
        roomy = self.screen.has_class("tall")
        self._finder.offer([(_entry(each, roomy), each.path) for each in found], cursor)
        if not self._detail.has_class("wrong"):
            self._tell()

    @on(Input.Changed)
    def _search(self) -> None:
        text = self._finder.input.value.strip()
        found = _matching(self._listings, text)
        # The best match plays only on ↓, since any preset can be the best while a name is typed.
        self._list(found[0].path if found and text else None)
        self._finder.arriving = self._finder.value not in (None, self._tried)

    @on(Finder.Moved)
    def _try(self) -> None:
        if (path := self._finder.value) != self._tried:
            self._tried = path
            self._tell()
            if path is None:
                self.leave()
            else:
                done = functools.partial(self.call_later, self._heard, path)
                self._desk.take(lambda state: state.trying(self._desk.read(path)), done)

    @on(Input.Submitted)
    @on(OptionList.OptionSelected)
    def _keep(self) -> None:
        def done(refusal: Error | None) -> None:
            if refusal:
                self.call_later(self._heard, path, refusal)
            else:
                self.post_message(self.Closed())

        if path := self._finder.value:
            self._desk.choose(path, done)

    def _heard(self, path: Path, refusal: Error | None) -> None:
        if path != self._finder.value:
            return
        if refusal:
            self.leave()
            self._detail.say(str(refusal), wrong=True)
        else:
            self._tell(self._desk.state.setting.chain.notices)

    def _tell(self, notices: tuple[str, ...] = ()) -> None:
        chosen = next((each for each in self._listings if each.path == self._finder.value), None)
        if chosen:
            self._detail.say("\n".join(filter(None, [chosen.description[:1000], *notices[:9]])))
        else:
            self._detail.say("No preset matches." if self._finder.input.value.strip() else "")


def _entry(listing: Listing, roomy: bool) -> Content:
    tag = f"  {listing.source}" if listing.source in ("yours", "opened") else ""
    line = Content.assemble((plain(listing.title[:200]), "bold" if roomy else ""), (tag, "dim"))
    return line + Content.styled(f"\n{plain(listing.description[:200])}", "dim") if roomy else line

"""The keys of the main screen. The footer, the help and the command palette all read this."""

from typing import NamedTuple

from textual.binding import Binding


def bind(keys: str, action: str) -> Binding:
    """With priority, since only then do keys that arrive together act in their order."""
    return Binding(keys, action, show=False, priority=True)


class Command(NamedTuple):
    keys: str  # the first is the one to show
    action: str
    title: str
    footer: str = ""

    @property
    def key(self) -> str:
        return self.keys.partition(",")[0]


COMMANDS = {
    "Listen": (
        Command("b", "bypass", "Bypass"),
        Command("m", "mute", "Mute"),
        Command("a", "compare", "Switch between A and B"),
        Command("A", "copy_over", "Copy to the other of A and B"),
        Command("l", "match", "Match loudness"),
        Command("h", "headroom", "Automatic headroom"),
        Command("n", "dehum", "Find and notch out mains hum"),
        Command("f", "anti_feedback", "Feedback suppression"),
    ),
    "Shape": (
        Command("p", "presets", "Browse presets", "Presets"),
        Command("c", "chain", "Edit the chain", "Chain"),
        Command("e", "exact", "Exact or classic sliders"),
        Command("z", "zero", "Zero every slider"),
        Command("u,ctrl+z", "undo", "Undo", "Undo"),
        Command("r,U,ctrl+y", "redo", "Redo"),
    ),
    "Files and more": (
        Command("o,ctrl+o", "open", "Open a preset file"),
        Command("s,ctrl+s", "save", "Save", "Save"),
        Command("S", "save_as", "Save as"),
        Command("d", "devices", "Choose devices", "Devices"),
        Command("t", "light_or_dark", "Light or dark"),
        Command("?,f1", "help", "Help", "Help"),
        Command("q", "app.quit", "Quit; unsaved edits are kept", "Quit"),
    ),
}
ALL_COMMANDS = [command for group in COMMANDS.values() for command in group]

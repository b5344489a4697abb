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
        Command("w", "freeze", "Freeze the spectrum"),
        Command("W", "average", "Average the spectrum"),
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
        Command("v", "view", "Sliders or parametric view", "View"),
        Command("d", "devices", "Choose devices", "Devices"),
        Command("P", "programs", "Leave programs out"),
        Command("I", "app.next_instance", "Go to the next running rtdsp"),
        Command("t", "light_or_dark", "Light or dark"),
        Command("?,f1", "help", "Help", "Help"),
        Command("q", "app.quit", "Quit; unsaved edits are kept", "Quit"),
    ),
}
ALL_COMMANDS = [command for group in COMMANDS.values() for command in group]

# Those of the parametric view, besides the ones that move a band.
BAND_COMMANDS = (
    Command("y", "retype(1)", "Next type of band"),
    Command("Y", "retype(-1)", "Previous type of band"),
    Command("i,insert", "add", "Add a band"),
    Command("x,delete", "remove", "Remove the band"),
    Command("space", "switch('enabled')", "Turn the band off or on"),
    Command("C", "channels", "Choose the band's channel"),
    Command("g", "switch('matched')", "Keep the band's analog shape"),
    Command("L", "solo", "Listen to the band alone"),
    Command("k", "cut_resonance", "Cut the strongest resonance"),
    Command("M", "measurement", "Show or hide a measurement"),
    Command("F", "fit", "Fit bands to the measurement"),
)
BAND_HINT = (
    {"←→": "band", "↑↓": "gain", "[ ]": "frequency", "< >": "Q", "y": "type", "i": "add"}
    | {"x": "remove", "Space": "on/off"},
    {"C": "channel", "L": "listen", "w": "freeze", "W": "average", "k": "cut a peak"}
    | {"M": "measurement", "F": "fit"},
)

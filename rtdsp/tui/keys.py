"""The keys of the main screen. The footer, the help and the command palette all read this."""

from typing import NamedTuple

from textual.binding import Binding


def bind(keys: str, action: str) -> Binding:
    """Returns a priority binding, since only then do keys that arrive together act in order."""
    return Binding(keys, action, show=False, priority=True)


class KeyCommand(NamedTuple):
    keys: str  # separated by commas; the first is the one that is shown
    action: str
    title: str
    footer: str = ""

    @property
    def key(self) -> str:
        return self.keys.partition(",")[0]


COMMANDS = {
    "Listen": (
        KeyCommand("b", "bypass", "Bypass"),
        KeyCommand("m", "mute", "Mute"),
        KeyCommand("a", "compare", "Switch between A and B"),
        KeyCommand("A", "copy_over", "Copy to the other of A and B"),
        KeyCommand("l", "match", "Match loudness"),
        KeyCommand("h", "headroom", "Automatic headroom"),
        KeyCommand("n", "dehum", "Find and notch out mains hum"),
        KeyCommand("f", "anti_feedback", "Feedback suppression"),
        KeyCommand("w", "freeze", "Freeze the spectrum"),
        KeyCommand("W", "average", "Average the spectrum"),
    ),
    "Shape": (
        KeyCommand("p", "presets", "Browse presets", "Presets"),
        KeyCommand("c", "chain", "Edit the chain", "Chain"),
        KeyCommand("e", "exact", "Exact or classic sliders"),
        KeyCommand("z", "zero", "Zero every slider"),
        KeyCommand("u,ctrl+z", "undo", "Undo", "Undo"),
        KeyCommand("r,U,ctrl+y", "redo", "Redo"),
    ),
    "Files and more": (
        KeyCommand("o,ctrl+o", "open", "Open a preset file"),
        KeyCommand("s,ctrl+s", "save", "Save", "Save"),
        KeyCommand("S", "save_as", "Save as"),
        KeyCommand("v", "view", "Sliders or parametric view", "View"),
        KeyCommand("d", "devices", "Choose devices", "Devices"),
        KeyCommand("P", "programs", "Leave programs out"),
        KeyCommand("I", "app.next_instance", "Go to the next running rtdsp"),
        KeyCommand("t", "light_or_dark", "Light or dark"),
        KeyCommand("?,f1", "help", "Help", "Help"),
        KeyCommand("q", "app.quit", "Quit; unsaved edits are kept", "Quit"),
    ),
}
ALL_COMMANDS = [command for group in COMMANDS.values() for command in group]

# These are the keys of the parametric view, apart from those that move a band.
BAND_COMMANDS = (
    KeyCommand("y", "retype(1)", "Next type of band"),
    KeyCommand("Y", "retype(-1)", "Previous type of band"),
    KeyCommand("i,insert", "add", "Add a band"),
    KeyCommand("x,delete", "remove", "Remove the band"),
    KeyCommand("space", "switch('enabled')", "Turn the band off or on"),
    KeyCommand("C", "channels", "Choose the band's channel"),
    KeyCommand("g", "switch('matched')", "Keep the band's analog shape"),
    KeyCommand("L", "solo", "Listen to the band alone"),
    KeyCommand("k", "cut_resonance", "Cut the strongest resonance"),
    KeyCommand("M", "measurement", "Show or hide a measurement"),
    KeyCommand("F", "fit", "Fit bands to the measurement"),
)
BAND_HINT = (
    {"←→": "band", "↑↓": "gain", "[ ]": "frequency", "< >": "Q", "y": "type", "i": "add"}
    | {"x": "remove", "Space": "on/off"},
    {"C": "channel", "L": "listen", "w": "freeze", "W": "average", "k": "cut a peak"}
    | {"M": "measurement", "F": "fit"},
)

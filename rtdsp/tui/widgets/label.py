"""A label whose text is never read as markup, and cannot send escape codes to the terminal."""

from textual.content import Content
from textual.widgets import Static

from rtdsp.text import plain


def harmless(text: str) -> str:
    return "\n".join(map(plain, text.split("\n")))


class Label(Static):
    ALLOW_SELECT = False

    def __init__(self, text: str = "", *, id: str | None = None, classes: str = "") -> None:
        super().__init__(harmless(text), markup=False, id=id, classes=classes)
        self._said: object = None

    def say(self, text: str | Content, *, wrong: bool = False) -> None:
        """Shows `text`, as an error if `wrong`. It does nothing if the same is showing already."""
        said = (text.plain, text.spans, wrong) if isinstance(text, Content) else (text, wrong)
        if said != self._said:
            self._said = said
            self.set_class(wrong, "wrong")
            rows = self._rows_needed()
            self.update(harmless(text) if isinstance(text, str) else text, layout=False)
            # A new layout repaints the whole screen, which is too slow for every key.
            if rows != self._rows_needed():
                self.refresh(layout=True)

    def _rows_needed(self) -> int:
        if not (self.is_mounted and self.styles.is_auto_height):
            return 1
        return self.visual.get_height(self.styles.get_rules(), max(self.size.width, 1))

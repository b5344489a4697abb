"""The base of the panels that open beside the graph."""

from textual.containers import Container
from textual.message import Message


class Panel(Container):
    """A panel, which exists only while it is open."""

    HINT = ""

    class Closed(Message):
        pass

    @property
    def hint(self) -> str:
        return self.HINT

    async def enter(self) -> None:
        """Takes the focus at once, so that the very next key comes here."""
        raise NotImplementedError

    def step_back(self) -> bool:
        """Handles Escape, and returns whether it had something to do inside the panel."""
        return False

    def leave(self) -> None:
        """Cleans up as the user leaves the panel."""

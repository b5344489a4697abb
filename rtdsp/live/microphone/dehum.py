"""Takes the mains hum out of a running session."""

from rtdsp.errors import Error
from rtdsp.live.interfaces import SessionLike
from rtdsp.live.tap_reader import record_input
from rtdsp.microphone.hum import TAKE_SECONDS, describe_hum, find_hum, without_hum


def dehum(session: SessionLike) -> None:
    """Listens for a few seconds, notches what hums, and posts the outcome as an event."""
    # Analyze the input, since notches from an earlier run would hide the hum in the output.
    recording = record_input(session, TAKE_SECONDS)
    if recording is None:
        return
    hum = find_hum([recording], session.tap.rate)
    try:
        if hum:
            session.edit(lambda chain: without_hum(chain, hum))
    except Error as error:
        session.events.post("error", f"the hum could not be notched: {error}")
    else:
        session.events.post("notice", describe_hum(hum))

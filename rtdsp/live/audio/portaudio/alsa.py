"""ALSA's configuration in this process, which PortAudio neither shows nor lets us change."""

import contextlib
import ctypes
from collections.abc import Iterator
from ctypes import byref, c_char_p, c_ssize_t, c_void_p

from rtdsp.errors import DeviceError


def plugin_of(name: str) -> str | None:
    """Returns the type of the device `name`, such as pulse, pipewire or hw."""
    definition, field, text = c_void_p(), c_void_p(), c_char_p()
    with _configuration() as (alsa, root):
        if alsa.snd_config_search_definition(root, b"pcm", name.encode(), byref(definition)) < 0:
            return None
        if alsa.snd_config_search(definition, b"type", byref(field)) >= 0:
            alsa.snd_config_get_string(field, byref(text))
        kind = text.value
        alsa.snd_config_delete(definition)
    return kind.decode() if kind else None


def redefine(name: str, **settings: str) -> None:
    """Replaces the definition of the device `name` with `settings`, for this process."""
    # With octal escapes, ALSA takes every character of a value literally.
    values = ("".join(f"\\{byte:03o}" for byte in value.encode()) for value in settings.values())
    pairs = " ".join(f'{key} "{value}"' for key, value in zip(settings, values, strict=True))
    text, reader = f"pcm.!{name} {{ {pairs} }}".encode(), c_void_p()
    with _configuration() as (alsa, root):
        alsa.snd_input_buffer_open(byref(reader), text, c_ssize_t(len(text)))
        failed = alsa.snd_config_load(root, reader) < 0
        alsa.snd_input_close(reader)
    if failed:
        raise DeviceError(f"ALSA would not let its device '{name}' be aimed at the sound server")


@contextlib.contextmanager
def _configuration() -> Iterator[tuple[ctypes.CDLL, c_void_p]]:
    alsa, root = ctypes.CDLL("libasound.so.2"), c_void_p()
    if alsa.snd_config_update_ref(byref(root)) < 0:
        raise DeviceError("ALSA cannot read its configuration; check ~/.asoundrc")
    try:
        yield alsa, root
    finally:
        alsa.snd_config_unref(root)

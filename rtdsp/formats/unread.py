"""Recognizes files that are mistaken for presets, so that the error can say what each one is."""

import re

from rtdsp.formats.common.reading import Fault

_RAW = "download the file itself, which a site may call Raw"
_UNPACK = "unpack it, and give the preset inside"
_AS_TEXT = "save the filters as plain text"
_RETYPE = "type its bands as a table of frequency and gain"
_EXPORT = "give its filters in a format that 'rtdsp presets --help' lists"

# These are recognized by their first bytes.
_BINARY = (
    (rb"PK\x03\x04", "a ZIP archive or an office document", "unpack it, or save it as text"),
    (rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|.{257}ustar {0,2}\0", "an archive", _UNPACK),
    (rb"%PDF-", "a PDF document", _AS_TEXT),
    (rb"\{\\rtf", "a document in rich text", _AS_TEXT),
    (rb"\xd0\xcf\x11\xe0", "an office document", _AS_TEXT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP", "a picture", _AS_TEXT),
    (rb"ID3[\x02-\x04]|OggS\0|\0...ftyp", "compressed audio", "give a response as WAV or FLAC"),
    (rb"\xac\xed\x00\x05", "a file of Room EQ Wizard's own", "export its filter settings as text"),
    (rb"Winamp EQ library", "a Winamp equalizer preset", _RETYPE),
    (rb"CcnK|VST3\x01", "a VST plug-in's preset", _EXPORT),
    (rb"FPQ[r2]|FQ[234]p", "a FabFilter preset", _EXPORT),
    (rb"\x89HDF", "a SOFA file", "give a response as WAV or FLAC"),
    (rb"SQLite format 3", "a database, such as an Audacity project", _EXPORT),
)
# These may quote a preset, so they are checked before any preset format is.
_WRAPPERS = (
    (r"\A(?>(?:\s++|<!--.*?-->|<\?xml.*?\?>)*)<(?:!doctype html|html|head|meta)\b", "a web page"),
    (r"\AFrom: <Saved by|\A\s*+\{\s*+\"payload\"\s*+:", "a web page"),
    (r"\A\s*+40[034]: \w", "a web server's error message"),
    (r"\Aversion https://git-lfs", "a Git LFS pointer"),
)
_FORMATS = (
    (r"^\[(?:presets|equalizer preset)\]|^band0 *=", "an Audacious or XMMS preset", _RETYPE),
    (r"^mbeq_1197$", "a preset of pulseaudio-equalizer", _RETYPE),
    (r"\A(?:-?\d\d?\n+){17}-?\d\d?\s*\Z", "a foobar2000 equalizer preset", _RETYPE),
    (r"\ACLASS1 : Effect Type", "an FxSound preset", _RETYPE),
    (r"\A# *DDCToolbox", "a DDCToolbox project", "export it as a .vdc file"),
    (r"^(?:fireq|colm|vhe)_enable *=", "a Viper4Linux configuration", _EXPORT),
    (r"^coeff\s++\S++\s*+\{", "a BruteFIR configuration", "give its response to a fir stage"),
    (r"^\[(?:soe|sie)\]\[", "one of EasyEffects' settings files", "export a preset from it"),
    (r"^pcm\.\S++\s*+\{", "an ALSA configuration", _EXPORT),
    (r"\A\s*+\[\s*+\{(?s:.{0,300}?)\"parametric\"", "a Poweramp preset", _EXPORT),
    (r"\A\s*+\[(?s:.{0,400}?)\"gains\"\s*+:\s*+\{", "an eqMac preset", _RETYPE),
    (r"<VBAudioVoicemeeter", "a Voicemeeter settings file", _EXPORT),
    (r"<plist\b", "an Audio Unit's preset", _EXPORT),
    (r"^<map>", "an Android app's settings, such as ViPER's or JamesDSP's", _EXPORT),
    (r"\A\s*+<[?\w]", "XML, but not Audacity's curves", _EXPORT),
    (r"\A\s*+\[\s*+\{", "a list in JSON, but not EasyEffects' or CamillaDSP's", _EXPORT),
)


def refuse_containers(data: bytes, text: str) -> None:
    """Refuses a binary file or a web page, which is not a preset though it may contain one."""
    for start, name, remedy in _BINARY:
        if re.match(start, data, re.DOTALL):
            raise _refusal(name, remedy)
    for pattern, name in _WRAPPERS:
        if re.match(pattern, text[:10_000], re.IGNORECASE | re.DOTALL):
            raise _refusal(name, _RAW)


def refuse_other_formats(text: str) -> None:
    for pattern, name, remedy in _FORMATS:
        if re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            raise _refusal(name, remedy)


def _refusal(name: str, remedy: str) -> Fault:
    return Fault(f"this is {name}, which rtdsp does not read; {remedy}")

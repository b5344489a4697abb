"""The tags of M4A."""

import re
from pathlib import Path
from typing import Any

from mutagen import mp4

from rtdsp.files.containers import gapless
from rtdsp.files.metadata.tags.model import CoverArt, Tags, tag_name

_ATOMS = {
    "title": "©nam",
    "artist": "©ART",
    "albumartist": "aART",
    "album": "©alb",
    "composer": "©wrt",
    "genre": "©gen",
    "date": "©day",
    "comment": "©cmt",
    "lyrics": "©lyr",
    "grouping": "©grp",
    "copyright": "cprt",
    "encoder": "©too",
    "description": "desc",
    "titlesort": "sonm",
    "artistsort": "soar",
    "albumsort": "soal",
    "albumartistsort": "soaa",
}
_COUNTS = {"tracknumber": "trkn", "discnumber": "disk"}
_KEYS = {atom: key for key, atom in (_ATOMS | _COUNTS).items()}
_FREEFORM = "----:com.apple.iTunes:"
_IMAGES = {"image/jpeg": mp4.MP4Cover.FORMAT_JPEG, "image/png": mp4.MP4Cover.FORMAT_PNG}


def read(file: Any, tags: Tags) -> None:
    tags.native = file.tags
    for atom, values in (file.tags or {}).items():
        if atom in _COUNTS.values():
            tags.add(_KEYS[atom], (f"{n}/{total}" if total else n for n, total in values))
        elif atom in _KEYS:
            tags.add(_KEYS[atom], values)
        elif atom == "covr":
            mimes = {code: mime for mime, code in _IMAGES.items()}
            tags.pictures += (CoverArt(bytes(v), mimes[v.imageformat]) for v in values)
        elif not atom.startswith(_FREEFORM):
            tags.native_only.append(tag_name(atom))
        else:
            tags.add(atom.removeprefix(_FREEFORM), (v.decode(errors="replace") for v in values))


def write_gapless(path: Path, frames: int) -> None:
    """Writes the iTunSMPB tag, from which Apple's players take the length of an AAC track."""
    file = mp4.MP4(path)
    file[_FREEFORM + gapless.TAG] = [gapless.tag_text(frames).encode()]
    file.save()


def fill(file: Any, tags: Tags) -> list[str]:
    """Adds `tags` to an MP4 file. Returns the names of what is lost."""
    if isinstance(tags.native, mp4.MP4Tags):
        file.tags.update({atom: v for atom, v in tags.native.items() if not gapless.is_tag(atom)})
        return tags.unreadable
    lost = []
    for key, values in tags.text.items():
        count = re.fullmatch(r"(\d{1,4})(?:/(\d{1,4}))?", values[0])
        if key in _COUNTS and count:
            file.tags[_COUNTS[key]] = [(int(count[1]), int(count[2] or 0))]
        elif key in _ATOMS:
            file.tags[_ATOMS[key]] = values
        elif key.isascii():
            file.tags[_FREEFORM + key.upper()] = [value.encode() for value in values]
        else:
            lost.append(tag_name(key))
    covers = [mp4.MP4Cover(p.data, _IMAGES[p.mime]) for p in tags.pictures if p.mime in _IMAGES]
    if covers:
        file.tags["covr"] = covers
    if len(covers) < len(tags.pictures):
        lost.append("a picture that is neither JPEG nor PNG")
    return lost + tags.native_only + tags.unreadable

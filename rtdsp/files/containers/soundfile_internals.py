"""Every use of soundfile's private names. tests/dependencies/test_soundfile.py checks each."""

import soundfile

# These are commands of libsndfile's `sf_command`, for which soundfile has no method.
_UPDATE_HEADER_NOW, _SET_ORIGINAL_SAMPLERATE = 0x1060, 0x1500


class ForwardReader(soundfile.SoundFile):  # type: ignore[misc]
    """Stops soundfile's seek after each read, which corrupts MP3 and fails on unsized FLAC."""

    def seekable(self) -> bool:
        return False


def set_opus_decoding_rate(sound: soundfile.SoundFile, rate: int) -> None:
    value = soundfile._ffi.new("int*", rate)
    soundfile._snd.sf_command(sound._file, _SET_ORIGINAL_SAMPLERATE, value, 4)


def write_header_now(sound: soundfile.SoundFile) -> None:
    soundfile._snd.sf_command(sound._file, _UPDATE_HEADER_NOW, soundfile._ffi.NULL, 0)

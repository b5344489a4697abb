"""Choosing among devices that cannot be had here, from lists of them."""

from unittest import mock

import pytest

from rtdsp import DeviceError
from rtdsp.live.audio.portaudio import library as portaudio
from rtdsp.live.audio.portaudio.negotiate import negotiate
from rtdsp.live.devices import WASAPI, default_device, find_device
from rtdsp.live.protocol.messages import Request


@pytest.fixture
def outputs(monkeypatch):
    """Lists outputs of these names, under each host API in turn, as PortAudio does."""

    def listed(names, apis):
        library = mock.Mock(PortAudioError=ValueError)
        library.default.hostapi = 0
        library.check_output_settings.side_effect = ValueError
        library.query_hostapis.return_value = [
            {"name": api, "default_input_device": -1, "default_output_device": n * len(names)}
            for n, api in enumerate(apis)
        ]
        stereo = {"max_input_channels": 0, "max_output_channels": 2, "default_samplerate": 48000}
        library.query_devices.return_value = [
            {"name": name, "hostapi": n, **stereo} for n in range(len(apis)) for name in names
        ]
        monkeypatch.setattr(portaudio, "sounddevice_module", lambda: library)
        return portaudio.list_devices()

    return listed


def test_windows_plays_through_wasapi_at_its_rate_or_the_one_asked_for(outputs):
    devices = outputs(["Speakers"], ["MME", WASAPI])
    assert default_device(devices, "output").host_api == WASAPI
    assert negotiate(Request(input="null"), devices, None).rate == 48000
    assert negotiate(Request(input="null", rate=44100), devices, None).rate == 44100


def test_twins_are_told_apart_and_neither_is_taken_for_the_other(outputs):
    both = outputs(["DAC", "DAC"], ["Core Audio"])
    assert find_device(both, "dac (2 of 2)", "output").index == 1
    with pytest.raises(DeviceError, match=r"any of these outputs:\n  0  DAC \(1 of 2\)"):
        find_device(both, "DAC [Core Audio]", "output")
    for place, twin in enumerate(both, 1):
        with pytest.raises(DeviceError, match="no output device matches"):
            find_device(outputs(["DAC"], ["Core Audio"]), twin, "output")
        returned = outputs(["Screen", "DAC", "DAC"], ["Core Audio"])
        assert find_device(returned, twin, "output").index == place


def test_twin_cards_go_by_their_numbers_while_they_keep_them(outputs):
    first, second = both = outputs(["DAC (hw:1,0)", "DAC (hw:2,0)"], ["ALSA"])
    assert find_device(both, "DAC (hw:2,0) [ALSA]", "output") == second
    left = outputs([second.name], ["ALSA"])
    assert find_device(left, second, "output") == left[0]
    with pytest.raises(DeviceError, match="no output device matches"):
        find_device(left, first, "output")
    replugged = outputs([first.name, "DAC (hw:3,0)"], ["ALSA"])
    assert find_device(replugged, second, "output").index == 1

"""What the desktop code decides about hardware and systems that cannot be had here."""

import dataclasses

import pytest

from rtdsp import DeviceError, UsageError
from rtdsp.live.desktop.device_history import DeviceHistory
from rtdsp.live.desktop.loopback_driver import route_through_driver
from rtdsp.live.devices import Device, find_device
from rtdsp.live.request import checked_request
from rtdsp.live.sound_server.state import Endpoint, ServerState

OURS = "rtdsp_equalizer"


def output(name, **changes):
    plain = Endpoint(
        "output", 0, name, name, 48000, (), "", True, (), False, True, 0, None, None, {}
    )
    return dataclasses.replace(plain, **changes)


def chosen(history, *outputs, default=OURS):
    return history.update({each.name: each for each in outputs}, default).name


def test_a_plug_takes_over_but_not_a_display_or_a_programs_own_device():
    history, speakers, usb, screen = (
        DeviceHistory(),
        *map(output, ("analog", "usb", "pci.hdmi-stereo")),
    )
    assert chosen(history, speakers, default="analog") == "analog"
    assert chosen(history, speakers, screen, output("obs", hardware=False)) == "analog"
    assert chosen(history, speakers, screen, usb) == "usb"
    assert chosen(history, speakers, screen) == "analog"
    # A screen that the person chose is theirs again when it wakes.
    assert chosen(history, speakers, screen, default=screen.name) == screen.name
    assert chosen(history, speakers) == "analog"
    assert chosen(history, speakers, screen) == screen.name


def test_a_connector_counts_only_while_something_is_in_it():
    history, speakers = DeviceHistory(), output("speakers")
    assert (
        chosen(history, speakers, output("jack", plugged=False), default="speakers") == "speakers"
    )
    assert chosen(history, speakers, output("jack")) == "jack"
    assert chosen(history, speakers, output("jack", plugged=False)) == "speakers"


def test_on_pulseaudio_a_card_and_a_virtual_device_have_clocks_of_their_own():
    card, virtual = output("card", card=3), output("null", hardware=False, card=None)
    remapped = dataclasses.replace(
        virtual, name="remap", properties={"device.master_device": "card"}
    )
    state = ServerState(False, {"input": {}, "output": {"card": card}}, [], {})
    assert state.clock(card) == state.clock(remapped) != state.clock(virtual)


def test_a_name_prefers_the_servers_device_to_the_card_and_the_monitor():
    devices = [
        Device(0, "USB Headset: Audio (hw:1,0)", "ALSA", 1, 2, 48000),
        Device(1, "USB Headset Mono", "PipeWire", 1, 0, 48000, id="alsa_input.usb"),
        Device(2, "Monitor of USB Headset", "PipeWire", 2, 0, 48000, id="x.monitor", monitor=True),
    ]
    found = [find_device(devices, name, "input").index for name in ("USB", "hw:1", "monitor of")]
    assert found == [1, 0, 2]
    assert find_device(devices, "alsa_input.usb", "input").index == 1


MAC = [
    Device(0, "MacBook Microphone", "Core Audio", 1, 0, 48000, default_input=True),
    Device(1, "MacBook Speakers", "Core Audio", 0, 2, 48000),
    Device(2, "BlackHole 2ch", "Core Audio", 2, 2, 48000, default_output=True),
]
WINDOWS = [
    Device(index, name, api, inputs, 2 - inputs, 48000, index == 0, index == 2)
    for index, (api, (name, inputs)) in enumerate(
        (api, device)
        for api in ("MME", "Windows WASAPI")
        for device in (
            ("Microphone (Realtek)", 2),
            ("Monitor (HDMI)", 0),
            ("Speakers (Realtek)", 0),
            ("CABLE Input (VB-Audio Virtual Cable)", 0),
            ("CABLE Output (VB-Audio Virtual Cable)", 2),
        )
    )
]


@pytest.mark.parametrize(
    ("devices", "mode", "ends"),
    [
        (MAC, "system", (2, 1)),
        (MAC, "virtual_mic", (0, 2)),
        (WINDOWS, "system", (9, 7)),
        (WINDOWS, "virtual_mic", (5, 8)),
    ],
)
def test_a_loopback_driver_is_found_and_never_joined_to_itself(devices, mode, ends):
    request = route_through_driver(checked_request(**{mode: True}), devices, "").request
    assert (request.input.index, request.output.index) == ends


def test_without_a_loopback_driver_it_says_what_to_install():
    request = checked_request(system=True)
    for platform, driver in (("darwin", "BlackHole"), ("win32", "VB-Cable")):
        with pytest.raises(DeviceError, match=f"install {driver}"):
            route_through_driver(request, MAC[:2], platform)
    with pytest.raises(DeviceError, match="would howl"):
        route_through_driver(checked_request(output="BlackHole", system=True), MAC, "darwin")


@pytest.mark.parametrize(
    "wrong",
    [
        {"system": True, "virtual_mic": True},
        {"system": True, "input": "USB"},
        {"virtual_mic": True, "output": "USB"},
    ],
)
def test_options_that_contradict_each_other_are_refused(wrong):
    with pytest.raises(UsageError):
        checked_request(**wrong)


@pytest.mark.parametrize("returning", [("usb", "dock"), ("dock", "usb")])
def test_devices_that_left_together_keep_their_order(returning):
    history, screen = DeviceHistory(), output("hdmi")
    assert chosen(history, screen, output("dock"), output("usb"), default="usb") == "usb"
    assert chosen(history, screen) == "hdmi"
    first, second = (output(name, index=9) for name in returning)
    assert chosen(history, screen, first) == first.name
    assert chosen(history, screen, first, second) == "usb"


def test_a_device_that_returned_between_two_updates_counts_as_plugged_in():
    history, speakers = DeviceHistory(), output("speakers")
    assert chosen(history, speakers, output("usb"), default="speakers") == "speakers"
    assert chosen(history, speakers, output("usb", index=9)) == "usb"

"""A Linux desktop's sound with no hardware: PipeWire or PulseAudio, and devices to plug in."""

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np

from tests.servers import QUIET, Server, end, settled, wait_until
from tests.support import ROOT, level_db, missing, noise, require_tool, tone

RATE = 48000
STEREO = "front-left,front-right"
SURROUND = "front-left,front-right,front-center,lfe,rear-left,rear-right"
# The distribution's own PipeWire, which on Debian 12 is 0.3.65, and a current one.
_UNPACKED = {"older": ROOT / ".venv/pipewire", "newer": ROOT / ".venv/pipewire-1.4"}
_LIBRARIES = Path("usr/lib", sysconfig.get_config_var("MULTIARCH") or "")
_TITLES = {"speakers": "Desk Speakers", "headphones": "Studio Headphones", "mic": "USB Microphone"}


class Desktop(Server):
    """`speakers` (the default) and `headphones`, and a `mic` that hears the sink `room`."""

    plugin = "pulse"
    native = False  # whether rtdsp's virtual devices are to be nodes of its own
    _card = ""

    def environment(self):
        (self.folder / "alsa.conf").write_text(self._alsa_config())
        return {
            "XDG_RUNTIME_DIR": str(self.folder),
            "PULSE_RUNTIME_PATH": str(self.folder / "pulse"),
            "PULSE_STATE_PATH": str(self.folder / "state"),
            "PULSE_SERVER": f"unix:{self.folder}/pulse/native",
            "ALSA_CONFIG_PATH": str(self.folder / "alsa.conf"),
        }

    def _alsa_config(self):
        """No card, and only one plug-in that loads."""
        other = "pipewire" if self.plugin == "pulse" else "pulse"
        return (
            f"pcm.default.type {self.plugin}\npcm.{self.plugin}.type {self.plugin}\n"
            f'pcm_type.{other}.lib "/not/installed.so"\n'
        )

    def start(self):
        self._modules = {}
        self._start_server()
        wait_until(lambda: subprocess.run(["pactl", "info"], **QUIET).returncode == 0)
        for name in ("room", "speakers", "headphones"):
            self.plug(name)
        self.plug_microphone()
        self.choose("speakers")
        self.choose("mic", "source")

    def pactl(self, *arguments):
        return subprocess.check_output(["pactl", *map(str, arguments)], text=True).strip()

    def list(self, kind):
        return json.loads(self.pactl("--format=json", "list", kind))

    def names(self, kind="sinks"):
        return {each["name"] for each in self.list(kind)}

    def default(self, kind="sink"):
        return self.pactl(f"get-default-{kind}")

    def choose(self, name, kind="sink"):
        self.pactl(f"set-default-{kind}", name)
        # An rtdsp takes the default back, and its device may appear at any moment.
        wait_until(lambda: self.default(kind) == name or any("rtdsp" in n for n in self.names()))

    def plug(self, name, layout=STEREO, rate=RATE, card=True):
        """Adds an output. Without `card` it is some other program's virtual device."""
        properties = f"device.description='{_TITLES.get(name, name)}' {self._card if card else ''}"
        options = (
            f"sink_name={name} rate={rate} format=float32le norewinds=1 "
            f'channels={layout.count(",") + 1} channel_map={layout} sink_properties="{properties}"'
        )
        self._modules[name] = self.pactl("load-module", "module-null-sink", options)
        wait_until(lambda: name in self.names())

    def plug_microphone(self, name="mic", hears="room"):
        title = f"device.description='{_TITLES.get(name, name)}'"
        options = f'master={hears}.monitor source_name={name} source_properties="{title}"'
        self._modules[name] = self.pactl("load-module", "module-remap-source", options)
        wait_until(lambda: name in self.names("sources"))

    def unplug(self, name):
        self.pactl("unload-module", self._modules.pop(name))

    def play(self, samples, sink=None, layout=STEREO, seconds=None, program="pacat", rate=RATE):
        """Once, or looped for `seconds`. Without `sink`, as any program does: on the default."""
        frames = np.asarray(samples).reshape(len(samples), -1)
        frames = np.broadcast_to(frames, (len(frames), layout.count(",") + 1))
        path = self.folder / f"played-{len(self._processes)}.raw"
        length = seconds * RATE if seconds else len(frames)
        np.resize(frames, (length, frames.shape[1])).astype("<f4").tofile(path)
        options = [f"--client-name={program}", *([f"--device={sink}"] if sink else [])]
        return self.spawn("pacat", "--playback", *options, *stream_format(layout, rate), path)

    def state(self, name):
        """RUNNING, IDLE or SUSPENDED. Unlike a recording, asking does not make the device run."""
        devices = self.list("sinks") + self.list("sources")
        return next((each["state"] for each in devices if each["name"] == name), None)

    def record(self, source, layout=STEREO):
        """`source` may be a sink, to hear what it plays."""
        return Recording(self, f"{source}.monitor" if source in self.names() else source, layout)

    def listen(self, source, seconds=0.25, layout=STEREO):
        recording = self.record(source, layout)
        wait_until(lambda: recording.frames >= seconds * RATE)
        return recording.stop()[-round(seconds * RATE) :]


class Recording:
    def __init__(self, desktop, source, layout):
        self._channels = layout.count(",") + 1
        self._path = desktop.folder / f"heard-{len(desktop._processes)}.raw"
        with self._path.open("wb") as file:
            command = "pacat", "--record", f"--device={source}", *stream_format(layout)
            self._process = desktop.spawn(*command, stdout=file)
        wait_until(lambda: self.frames)

    @property
    def frames(self):
        return self._path.stat().st_size // (4 * self._channels)

    def wait(self, seconds):
        until = self.frames + seconds * RATE
        wait_until(lambda: self.frames >= until)
        return self

    def stop(self):
        end(self._process)
        samples = np.fromfile(self._path, "<f4", self.frames * self._channels)
        self._path.unlink()
        return samples.reshape(-1, self._channels).astype(float)


def stream_format(layout, rate=RATE):
    channels = [f"--channels={layout.count(',') + 1}", f"--channel-map={layout}"]
    return ["--raw", "--format=float32le", f"--rate={rate}", "--latency-msec=60", *channels]


class PulseAudio(Desktop):
    def _start_server(self):
        modules = ["native-protocol-unix auth-anonymous=1", "stream-restore"]
        modules += ["suspend-on-idle timeout=1"]
        options = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        self.spawn(require_tool("pulseaudio"), *options, *(f"--load=module-{m}" for m in modules))


class PipeWire(Desktop):
    """`age` is older or newer, and `settings` are drop-in files for the server.

    Without `library`, rtdsp finds no libpipewire, and so ALSA has only its pulse plug-in.
    """

    # A real card drives the graph. A null sink that does not can hide a stream that never starts.
    _card = "device.api=alsa priority.driver=2000"

    def __init__(self, age="older", library=True, settings=()):
        super().__init__()
        self.age, self.native, self._settings = age, library, settings
        self.plugin = "pipewire" if library else "pulse"
        self._root = _UNPACKED[age]

    def environment(self):
        if self.age == "newer" and not self._root.exists():
            missing("PipeWire 1.4 is not unpacked; 'make test' does that on Debian 12")
        modules = next((self._root / _LIBRARIES).glob("wireplumber-0.?"), "none")
        places = {
            "SPA_PLUGIN_DIR": _LIBRARIES / "spa-0.2",
            "SPA_DATA_DIR": "usr/share/spa-0.2",
            "PIPEWIRE_MODULE_DIR": _LIBRARIES / "pipewire-0.3",
            "PIPEWIRE_CONFIG_DIR": "usr/share/pipewire",
            "WIREPLUMBER_MODULE_DIR": modules,
            "WIREPLUMBER_DATA_DIR": "usr/share/wireplumber",
        }
        found = {name: self._root / place for name, place in places.items()}
        self._libraries = {"LD_LIBRARY_PATH": str(self._root / _LIBRARIES)}
        if not self.native:
            (self.folder / "libpipewire-0.3.so.0").touch()  # The loader gives up at this one.
        return {
            **super().environment(),
            **{name: str(path) for name, path in found.items() if path.exists()},
            **(self._libraries if self.native else {"LD_LIBRARY_PATH": str(self.folder)}),
            "PATH": f"{self._root}/usr/bin:{os.environ['PATH']}",
            "PIPEWIRE_RUNTIME_DIR": str(self.folder),
            "PIPEWIRE_REMOTE": "pipewire-0",
            "DISABLE_RTKIT": "1",
        }

    @property
    def jack_libraries(self):
        """For LD_LIBRARY_PATH, to make a program one of PipeWire's JACK clients."""
        return f"{self._installed(_LIBRARIES / 'pipewire-0.3/jack')}:{self._root / _LIBRARIES}"

    def tool(self, *command):
        """Runs one of PipeWire's own programs, and returns what it prints."""
        options = {"env": os.environ | self._libraries, "capture_output": True, "text": True}
        return subprocess.run(list(map(str, command)), **options, timeout=20).stdout

    def set_clock(self, key, value):
        self.tool("pw-metadata", "-n", "settings", 0, f"clock.{key}", value)

    def nodes(self):
        """What pw-dump knows of each node, by its name."""
        nodes = self._dump("Node")
        return {n["info"]["props"].get("node.name"): {"id": n["id"], **n["info"]} for n in nodes}

    def told_latency(self, name, direction="Input"):
        """In frames, what PipeWire tells a node of the latency downstream, or else upstream."""
        node = self.nodes().get(name, {}).get("id")
        ports = (port["info"] for port in self._dump("Port"))
        told = (
            latency["maxNs"] * RATE // 10**9 + latency["maxRate"]
            for port in ports
            if port["props"]["node.id"] == node
            for latency in port["params"].get("Latency", ())
            if latency["direction"] == direction
        )
        return next(told, None)

    def _dump(self, kind):
        # What changes during the dump is appended in further documents.
        text, found = self.tool("pw-dump"), {}
        while text := text.lstrip():
            objects, end = json.JSONDecoder().raw_decode(text)
            found, text = found | {each["id"]: each for each in objects}, text[end:]
        return [o for o in found.values() if o.get("type") == f"PipeWire:Interface:{kind}"]

    def added_delay(self, sink, card="speakers"):
        """The frames by which sound through the filter `sink` lags sound that goes past it.

        It is None if one of the two ways was silent.
        """
        direct = f"{sink}:monitor_FL", f"{card}:playback_FR"
        self.tool("pw-link", *direct)
        wait_until(
            lambda: abs(self.listen(card, 0.1)).max() < 1e-5
        )  # The last sound may still ring.
        recording = self.record(card)
        self.play(np.stack([noise(RATE // 4), np.zeros(RATE // 4)], axis=1), sink).wait()
        through, past = (np.argmax(abs(side) > 1e-3) for side in recording.wait(0.2).stop().T)
        self.tool("pw-link", "--disconnect", *direct)
        return int(through - past) if through and past else None

    def _alsa_config(self):
        library = self._installed(_LIBRARIES / "alsa-lib/libasound_module_pcm_pipewire.so")
        where = f'pcm_type.pipewire.lib "{library}"\n' if self.plugin == "pipewire" else ""
        return super()._alsa_config() + where

    def _start_server(self):
        server, pulse = require_tool("pipewire"), require_tool("pipewire-pulse")
        shutil.copytree(
            self._installed("usr/share/pipewire"), conf := self.folder / "conf", dirs_exist_ok=True
        )
        (conf / "pipewire.conf.d").mkdir(exist_ok=True)
        for path in self._settings:
            shutil.copy(path, conf / "pipewire.conf.d")
        private = {
            **os.environ,
            **self._libraries,
            "XDG_CONFIG_HOME": str(self.folder / "config"),
            "XDG_STATE_HOME": str(self.folder / "state"),
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
            "PIPEWIRE_CONFIG_DIR": str(conf),
            "WIREPLUMBER_CONFIG_DIR": str(self.folder / "wireplumber"),
        }
        (self.folder / "pipewire-0").unlink(missing_ok=True)
        self.spawn(server, env=private)
        wait_until((self.folder / "pipewire-0").exists)
        self.session_manager = self.spawn(*self._wireplumber_without_hardware(), env=private)
        self.pulse_service = self.spawn(pulse, env=private)
        wait_until(lambda: "default" in self.tool("pw-metadata", "-n", "default"))

    def _wireplumber_without_hardware(self):
        """The command for a session manager that never touches a card, a camera or Bluetooth."""
        folder = self.folder / "wireplumber"
        shutil.copytree(self._installed("usr/share/wireplumber"), folder, dirs_exist_ok=True)
        if not (folder / "main.lua.d").exists():  # From 0.5 on, there is a profile for this.
            return [require_tool("wireplumber"), "--profile=policy"]
        (folder / "bluetooth.lua.d/90-enable-all.lua").write_text("")
        (folder / "main.lua.d/90-enable-all.lua").write_text(
            'load_module("metadata")\ndevice_defaults.enable()\nstream_defaults.enable()\n'
            'load_script("suspend-node.lua")\n'
        )
        return [require_tool("wireplumber")]

    def _installed(self, place):
        return self._root / place if (self._root / place).exists() else Path("/", place)


def hum(dbfs=-24.0, hz=100):
    return tone(hz, 1, dbfs, RATE)


def plays(desktop, device, dbfs, hz=100, within=0.05, layout=STEREO):
    """Whether the tone comes to be there at this level."""
    return settled(
        lambda: level_db(desktop.listen(device, layout=layout)[:, 0], hz, RATE), dbfs, within
    )


def is_silent(desktop, device):
    return wait_until(lambda: not desktop.listen(device).any(), 10)


def after_silence(samples):
    return samples[np.flatnonzero(np.abs(samples).max(axis=1) > 1e-6)[0] :]

"""A real terminal: tmux, on a socket of its own."""

import os
import shlex
import subprocess
import sys

import psutil

from tests.servers import wait_until
from tests.support import require_tool


class Terminal:
    def __init__(self, socket):
        self._tmux = [require_tool("tmux"), "-u", "-f", os.devnull, "-S", socket]

    def tmux(self, *arguments):
        return subprocess.run([*self._tmux, *arguments], capture_output=True, text=True).stdout

    def run(self, *arguments, redirect=""):
        command = shlex.join([sys.executable, "-m", "rtdsp", *arguments])
        script = f'{command} {redirect}; echo "exit $?"; stty -a; read line'
        self.tmux("new-session", "-d", "-x", "100", "-y", "30", "sh", "-c", script)

    def start(self, *arguments, redirect=""):
        self.run(*arguments, redirect=redirect)
        self.sees("preamp")
        shell = psutil.Process(int(self.tmux("display", "-p", "#{pane_pid}")))
        (self.process,) = shell.children()

    def text(self):
        return self.tmux("capture-pane", "-p")

    def sees(self, *texts):
        try:
            wait_until(lambda: all(text in self.text() for text in texts), 90)
        except AssertionError as error:
            error.add_note(self.text())
            raise

    def has_ended_well(self):
        self.sees("exit 0", " icanon ", " echo ")
        return (
            self.tmux("display", "-p", "#{alternate_on}#{mouse_any_flag}#{cursor_flag}") == "001\n"
        )

"""Remote control of a session: the live commands, the control socket, OSC and preset reloading."""

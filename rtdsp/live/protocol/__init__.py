"""How the parent talks to its child processes: the messages, the pipe and the shared memory."""

"""Attaches a UI to another process, where `ui_service` serves the UI's `remote_session`."""

"""Tags and cover art. Each tagging system has a module, which converts to and from `Tags`."""

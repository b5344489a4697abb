"""The commands that play live sound, and those that control a running rtdsp."""

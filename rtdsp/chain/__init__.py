"""The description of the sound: stages, chains of them, and their response."""

"""What the UI does to the sound, apart from how it looks. Nothing here imports Textual."""

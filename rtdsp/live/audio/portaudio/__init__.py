"""The backend for cards, JACK, PulseAudio, macOS and Windows, and for plain `live` everywhere."""

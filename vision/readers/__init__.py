"""Camera files and frame folders, found and opened as lazy recordings."""

from .discovery import Discovery, FoundRecording, find_recordings
from .formats import open_recording
from .recording import Recording

__all__ = ["Discovery", "FoundRecording", "Recording", "find_recordings", "open_recording"]

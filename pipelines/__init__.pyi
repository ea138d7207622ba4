from .analysis import analyze
from .results import RecordingResult, Result
from .store import read_results

__all__ = ["RecordingResult", "Result", "analyze", "read_results"]

from .analysis import analyze
from .campaign import compare
from .comparison import Comparison
from .fitting.job import Fit, fit
from .prediction import predict
from .results import RecordingResult, Result
from .store import read_results

__all__ = [
    "Comparison",
    "Fit",
    "RecordingResult",
    "Result",
    "analyze",
    "compare",
    "fit",
    "predict",
    "read_results",
]

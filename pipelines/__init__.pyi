from .analysis import analyze
from .campaign import compare
from .comparison import Comparison
from .fitting.job import Fit, fit
from .interaction import return_map
from .prediction import predict
from .results import RecordingResult, Result
from .simulation.job import Simulation, simulate
from .store import read_results

__all__ = [
    "Comparison",
    "Fit",
    "RecordingResult",
    "Result",
    "Simulation",
    "analyze",
    "compare",
    "fit",
    "predict",
    "read_results",
    "return_map",
    "simulate",
]

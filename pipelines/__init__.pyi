from .analysis.job import analyze
from .comparison.fitting.job import Fit, fit
from .comparison.prediction import predict
from .comparison.ranking import Comparison
from .report.campaign_files import compare
from .simulation.job import Simulation, simulate
from .statistics.interaction import return_map
from .store.folder import read_results
from .store.results import RecordingResult, Result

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

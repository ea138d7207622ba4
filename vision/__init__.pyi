from .readers import Recording as Recording
from .readers import open_recording as open_recording
from .still import find_bubbles as find_bubbles

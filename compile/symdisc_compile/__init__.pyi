from . import gates as gates
from . import transformers as transformers
from .comparison import compare as compare
from .compiler import Compiled as Compiled
from .compiler import compile_circuit as compile_circuit
from .output import write_circuit as write_circuit
from .picture import plot_placement as plot_placement
from .report import Report as Report

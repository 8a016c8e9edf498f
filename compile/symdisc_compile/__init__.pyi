from . import gates as gates
from .compiler import Compiled as Compiled
from .compiler import compile_circuit as compile_circuit
from .report import Report as Report

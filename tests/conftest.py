import os
import signal

# The tests run one process a core, where more threads only contend.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# A shell's background job inherits an ignored SIGINT, and the tests of Ctrl-C would wait forever.
signal.signal(signal.SIGINT, signal.default_int_handler)

import os
import signal

# NumPy's own threads would only compete with the core's, on matrices this small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure():
    # A shell's background job starts with Ctrl-C ignored, and some tests send it.
    signal.signal(signal.SIGINT, signal.default_int_handler)

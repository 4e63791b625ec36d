"""What scripts/check-brokers runs."""

import signal
import sys
from pathlib import Path

import pytest

# pytest stops what its fixtures have started after Ctrl-C, but not after these.
for number in (signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, signal.default_int_handler)
sys.exit(pytest.main([str(Path(__file__).parent), "--verbose", "--tb=short", *sys.argv[1:]]))

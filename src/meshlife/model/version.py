"""The version of the package, and of the files that it saves."""

__version__ = "0.1.0"

SCENARIO_FORMAT = 1
RESULT_FORMAT = 1
CALIBRATION_FORMAT = 1

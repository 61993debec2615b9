"""NREL's TurbSim and OpenFAST as a simulator, and a reader for OpenFAST's output files."""

from simulators.nrel._openfast import OpenFAST
from simulators.nrel._series import TimeSeries, read_output

__all__ = ["OpenFAST", "TimeSeries", "read_output"]

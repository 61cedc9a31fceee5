"""Population projections by region, rural and urban area, sex and age.

The names in ``__all__`` and in ``regiopop.methods`` are the public interface. Each is imported on
first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from regiopop import methods
    from regiopop.backtesting.backtest import Backtest, backtest
    from regiopop.calibration.assembly import calibrate
    from regiopop.calibration.check import StudyReport, check
    from regiopop.errors import ConvergenceWarning, InputError
    from regiopop.flow_analysis.api import Flows, flows
    from regiopop.indicators.catalogue import list_indicators
    from regiopop.io.ine_service import fetch
    from regiopop.io.reader import read_table
    from regiopop.migration.radiation import generalized_radiation, radiation
    from regiopop.model.model import Model
    from regiopop.plotting.own_table import map_table
    from regiopop.reporting.api import report
    from regiopop.results.api import compare, load, project
    from regiopop.results.comparison import Comparison
    from regiopop.results.projection import Projection
    from regiopop.results.solving import Solution, solve
    from regiopop.scenario.loading import list_presets
    from regiopop.study.starting import init
    from regiopop.trends.classical import trend
    from regiopop.trends.result import Trend

__version__ = "1.1.0"

_HOMES = {
    "Backtest": "regiopop.backtesting.backtest",
    "Comparison": "regiopop.results.comparison",
    "ConvergenceWarning": "regiopop.errors",
    "Flows": "regiopop.flow_analysis.api",
    "InputError": "regiopop.errors",
    "Model": "regiopop.model.model",
    "Projection": "regiopop.results.projection",
    "Solution": "regiopop.results.solving",
    "StudyReport": "regiopop.calibration.check",
    "Trend": "regiopop.trends.result",
    "backtest": "regiopop.backtesting.backtest",
    "calibrate": "regiopop.calibration.assembly",
    "check": "regiopop.calibration.check",
    "compare": "regiopop.results.api",
    "init": "regiopop.study.starting",
    "list_indicators": "regiopop.indicators.catalogue",
    "list_presets": "regiopop.scenario.loading",
    "fetch": "regiopop.io.ine_service",
    "flows": "regiopop.flow_analysis.api",
    "generalized_radiation": "regiopop.migration.radiation",
    "load": "regiopop.results.api",
    "map_table": "regiopop.plotting.own_table",
    "project": "regiopop.results.api",
    "radiation": "regiopop.migration.radiation",
    "read_table": "regiopop.io.reader",
    "report": "regiopop.reporting.api",
    "solve": "regiopop.results.solving",
    "trend": "regiopop.trends.classical",
}
__all__ = [
    "Backtest",
    "Comparison",
    "ConvergenceWarning",
    "Flows",
    "InputError",
    "Model",
    "Projection",
    "Solution",
    "StudyReport",
    "Trend",
    "backtest",
    "calibrate",
    "check",
    "compare",
    "fetch",
    "flows",
    "generalized_radiation",
    "init",
    "list_indicators",
    "list_presets",
    "load",
    "map_table",
    "methods",
    "project",
    "radiation",
    "read_table",
    "report",
    "solve",
    "trend",
]


def __getattr__(name: str) -> object:
    if name == "methods":
        return import_module("regiopop.methods")
    if name not in _HOMES:
        raise AttributeError(f"module 'regiopop' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__

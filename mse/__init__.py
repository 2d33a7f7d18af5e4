"""Management strategy evaluation for fisheries.

    import mse

    results = mse.run("my-stock/scenario.yaml")
    mse.summarise(results)
    mse.plots.trajectories(results, "depletion")

Only the names in `__all__` are public. Each is imported when it is first used, so that the command
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse.shadowing import refuse_shadows

if TYPE_CHECKING:
    from mse import comparison, plots
    from mse.advising.recommendation import Recommendation
    from mse.catch_curves.command import catch_curve
    from mse.commands import advise, check, fit, refpoints, run, tune
    from mse.comparison import compare
    from mse.errors import InputError, ResultWarning
    from mse.importing import import_assessment
    from mse.measures.command import score
    from mse.report.command import write_report
    from mse.scenario.examples import examples
    from mse.scenario.load import Scenario, load_scenario
    from mse.scenario.templates import new
    from mse.standardising import Standardisation, standardise
    from mse.store.reading import open_results
    from mse.summary import summarise
    from mse.tuning import Tuning

__all__ = [
    "InputError",
    "Recommendation",
    "ResultWarning",
    "Scenario",
    "Standardisation",
    "Tuning",
    "advise",
    "catch_curve",
    "check",
    "compare",
    "comparison",
    "examples",
    "fit",
    "import_assessment",
    "load_scenario",
    "new",
    "open_results",
    "plots",
    "refpoints",
    "run",
    "score",
    "standardise",
    "summarise",
    "tune",
    "write_report",
]

_HOMES = {
    "InputError": "errors",
    "Recommendation": "advising.recommendation",
    "ResultWarning": "errors",
    "Scenario": "scenario.load",
    "Standardisation": "standardising",
    "Tuning": "tuning",
    "advise": "commands",
    "catch_curve": "catch_curves.command",
    "check": "commands",
    "compare": "comparison",
    "examples": "scenario.examples",
    "fit": "commands",
    "import_assessment": "importing",
    "load_scenario": "scenario.load",
    "new": "scenario.templates",
    "open_results": "store.reading",
    "refpoints": "commands",
    "run": "commands",
    "score": "measures.command",
    "standardise": "standardising",
    "summarise": "summary",
    "tune": "commands",
    "write_report": "report.command",
}

refuse_shadows()


def __getattr__(name: str) -> Any:
    if name in ("comparison", "plots"):
        return import_module(f"mse.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(import_module(f"mse.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

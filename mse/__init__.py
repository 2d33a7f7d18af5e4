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
    from mse.analysis.advising.recommendation import Recommendation
    from mse.analysis.tuning import Tuning
    from mse.commands.catch_curve import catch_curve
    from mse.commands.evaluating import advise, check, fit, refpoints, run, tune
    from mse.commands.import_assessment import import_assessment
    from mse.commands.new import new
    from mse.commands.report import write_report
    from mse.commands.score import score
    from mse.commands.standardise import standardise
    from mse.comparison import compare
    from mse.comparison.summary import summarise
    from mse.conditioning.standardising.result import Standardisation
    from mse.errors import InputError, ResultWarning
    from mse.running.store.reading import open_results
    from mse.scenario.examples import examples
    from mse.scenario.load import Scenario, load_scenario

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
    "Recommendation": "analysis.advising.recommendation",
    "ResultWarning": "errors",
    "Scenario": "scenario.load",
    "Standardisation": "conditioning.standardising.result",
    "Tuning": "analysis.tuning",
    "advise": "commands.evaluating",
    "catch_curve": "commands.catch_curve",
    "check": "commands.evaluating",
    "compare": "comparison",
    "examples": "scenario.examples",
    "fit": "commands.evaluating",
    "import_assessment": "commands.import_assessment",
    "load_scenario": "scenario.load",
    "new": "commands.new",
    "open_results": "running.store.reading",
    "refpoints": "commands.evaluating",
    "run": "commands.evaluating",
    "score": "commands.score",
    "standardise": "commands.standardise",
    "summarise": "comparison.summary",
    "tune": "commands.evaluating",
    "write_report": "commands.report",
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

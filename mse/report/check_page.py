"""The page of a check: its warnings, and one operating model as it has been understood."""

from pathlib import Path

from mse.analysis.checking import curves, history_plots
from mse.analysis.checking.trial import Trial
from mse.plots.panels import draw_panels
from mse.report.figures import Picture, embed, page_style
from mse.report.page import write_page
from mse.running.dataset import provenance

PANELS_IN_A_FIGURE = 9
SECTIONS = (
    (
        "Biology",
        curves.biology_panels,
        "Where a curve differs by year (future ones too), step, area or sex, each has a line; "
        "(+2) means that two more share it.",
    ),
    (
        "Gear",
        curves.gear_panels,
        "The share retained is of the animals caught, under the fleet's own size limits.",
    ),
    (
        "Areas and steps",
        history_plots.share_panels,
        "Bars of one colour add up to 1.",
    ),
    (
        "History",
        history_plots.history_panels,
        "Any points are the catches as given, which the line should pass through.",
    ),
    (
        "Data",
        history_plots.data_panels,
        "Points are real, and the line is what the model expects. Nothing is fitted here but the "
        "catchability of an index that states none.",
    ),
)


def write_check_page(trial: Trial, warnings: list[str], path: Path) -> None:
    scenario, case, sections = trial.scenario, trial.case, {}
    with case.explained(trial.streams), page_style():
        short = trial.history("shortfall_by_fleet").sum(axis=(0, 1)) > 0
        kept = ~short | (short.all() or not trial.awaits_fit)
        for title, find, caption in SECTIONS:
            panels = [panel.of_replicates(kept) for panel in find(trial)]
            sections[title] = [
                Picture(title, caption, embed(draw_panels(panels[at : at + PANELS_IN_A_FIGURE])[0]))
                for at in range(0, len(panels), PANELS_IN_A_FIGURE)
            ]
    write_page(
        "check.html",
        path,
        provenance(scenario, warnings),
        title=scenario.title,
        om=case.name,
        models=len(scenario.cases),
        replicates=int(kept.sum()),
        left_out=int((~kept).sum()),
        years=trial.years,
        awaits_fit=trial.awaits_fit,
        sections=sections,
    )

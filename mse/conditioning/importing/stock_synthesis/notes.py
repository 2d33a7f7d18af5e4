"""What an import from Stock Synthesis assumes and leaves out, in sentences for every report."""

import re
from collections.abc import Iterator

from mse.conditioning.importing.stock_synthesis.benchmark import benchmark_years, why_no_msy
from mse.conditioning.importing.stock_synthesis.population import Population
from mse.conditioning.importing.stock_synthesis.series import Sampling
from mse.conditioning.importing.stock_synthesis.structure import BYCATCH, PREDATOR, Structure


def assumptions(
    population: Population, sampling: Sampling, pooled: bool, has_lengths: bool
) -> dict[str, str]:
    structure = population.structure
    kinds = {
        kind: ", ".join(each.name for each in structure.fleets if each.kind == kind)
        for kind in (BYCATCH, PREDATOR)
    }
    left_out = {kind: ", ".join(names) for kind, names in sampling.left_out.items()}
    notes = {
        "source": (
            f"The stock is the best fit of a Stock Synthesis {structure.report.version} model. "
            "The uncertainty of that fit is left out, so risks are understated."
        ),
        "recruitment": (
            "Future year classes are lognormal with mean 1 about the assessment's curve, with its "
            "sigmaR and autocorrelation. Its forecast recruits and any regime shift are not used."
        ),
        "settlement": (population.settling(population.virgin).sum("morph") > 0).sum() > 1
        and "Future recruits are divided among areas and seasons as in the unfished stock.",
        "morphs": pooled
        and (
            "Morphs, platoons and times of settlement are pooled within each age. Their mix is the "
            "assessment's own, and in the projection it does not respond to the fishing."
        ),
        "sex_change": population.changes_sex
        and (
            "The animals change sex, so the sexes are pooled. In the projection, the sex ratio of "
            "each age does not respond to the fishing."
        ),
        "lengths": (
            "Selectivity and retention follow the assessment's curves over length, at the lengths "
            "of the middle of each season. Discard mortality goes by age. A fleet without discards "
            "has no discard mortality, so give it one before testing a size limit."
            if has_lengths
            else "The report gives no lengths at age, so selection is by age alone, and size "
            "limits cannot be tested."
        ),
        "bycatch": kinds[BYCATCH] and f"Advice does not limit the bycatch of {kinds[BYCATCH]}.",
        "predators": kinds[PREDATOR] and f"Predation by {kinds[PREDATOR]} is part of M.",
        "indices_left_out": left_out["indices"]
        and (
            "These indices have ended, or are not yearly lognormal series that the scenario can "
            f"follow, and are left out: {left_out['indices']}."
        ),
        "compositions": any(each.keys["type"] == "composition" for each in sampling.series.values())
        and (
            "Compositions have the assessment's recent sample sizes, as it weighted them. Their "
            "past is simulated, with both sexes together and no error in ageing."
        ),
        "compositions_left_out": left_out["compositions"]
        and (
            "These compositions have ended, or are of discards, of ages at given lengths or of "
            f"lengths that the scenario lacks, and are left out: {left_out['compositions']}."
        ),
    }
    return {name: text for name, text in notes.items() if isinstance(text, str) and text}


def future(structure: Structure, changes: bool) -> str:
    """`changes` says whether the conditions of the MSY differ from those of the forecast."""
    report, last = structure.report, structure.years[-1]
    if (reason := why_no_msy(report)) is not None:
        source = "its forecast" if structure.forecast else str(last)
        return (
            f"Biology and selectivity stay as the assessment has them in {source}, and the fleets "
            f"keep their F of the last year that was fished. Its MSY is not compared: {reason}."
        )
    text = "those on which the assessment states its MSY"
    if years := benchmark_years(report):
        text += " (biology {} to {}, selectivity {} to {}, F {} to {})".format(*years)
    if changes:
        text = (
            f"those of the forecast up to {structure.forecast[-1]}. After that, and in the "
            f"reference points, they are {text}"
        )
    listed = any(structure.factor("F", fleet.number).rows for fleet in structure.fleets)
    return (
        f"Biology and selectivity are {text}. The fleets share the total F of the last year that "
        f"was fished as they {'do at that MSY' if listed else 'did then'}."
    )


def warnings(population: Population) -> Iterator[str]:
    labels = [label for label, value in population.report.parameters.items() if value]
    if any(re.match(r"Move.*_(BLK|ENV|DEV|Trend)", label, re.IGNORECASE) for label in labels):
        yield "movement changes over time, but the report gives only the last year's, which is used"
    if any("_dens" in label.lower() for label in labels):
        yield "some parameters depend on density, and the projection holds them fixed"
    if population.changes_sex:
        yield "the animals change sex, and the projection holds the sex ratio of each age fixed"

"""The scampi model at the three fits of Table 7 in Cryer, Dunn & Hartill (2005)."""

import mse
from validation.markdown import difference, paragraph, table

NAMES = ("B0", "M", "maturity_to95", "trawl_50", "trawl_to95", "trawl_asymmetry")
FITS = {
    "Base": (4663, 0.213, 7.16, 32.66, 8.67, 1.17),
    "logNLF": (6796, 0.277, 7.17, 31.71, 6.33, 1.00),
    "Ricker": (5908, 0.217, 7.17, 32.64, 8.64, 1.17),
}
YEAR_CLASSES = {
    "Base": "1.574 1.526 1.843 1.100 0.992 0.880 0.665 0.605 0.654 "
    "0.663 0.850 0.761 0.752 0.970 1.160 1.027 0.913 1.021",
    "logNLF": "2.399 1.898 2.032 1.094 1.411 1.023 0.778 0.673 0.584 "
    "0.529 0.593 0.701 0.538 0.824 0.676 0.730 0.708 0.865",
    "Ricker": "1.609 1.522 1.841 1.095 0.985 0.870 0.651 0.588 0.635 "
    "0.643 0.832 0.747 0.742 0.965 1.166 1.057 0.973 1.124",
}
PUBLISHED = {"Base": (3674, 3.76e7), "logNLF": (4980, 9.81e7), "Ricker": (4717, 4.93e7)}
"""Spawning biomass in 2003, in tonnes, and R0."""


def ours(fit: str) -> tuple[float, float]:
    values = dict(zip(NAMES, map(str, FITS[fit]), strict=True))
    values |= {f"ycs[{1985 + at}]": text for at, text in enumerate(YEAR_CLASSES[fit].split())}
    settings = ["draws=null", *(f"parameters.{name}={value}" for name, value in values.items())]
    if fit == "Ricker":
        settings.append("operating_model.recruitment.relation.type=ricker")
    results = mse.run("scampi", overrides=settings, replicates=1)
    return results["past_spawning"].sel(past_year=2003).item(), results["R0"].item()


def section() -> str:
    rows = []
    for fit, (biomass, recruits) in PUBLISHED.items():
        our_biomass, our_recruits = ours(fit)
        rows.append(
            [
                *(fit, biomass, f"{our_biomass:.0f}", difference(our_biomass, biomass)),
                *(f"{recruits / 1e6:.1f}", f"{our_recruits / 1e6:.1f}"),
                difference(our_recruits, recruits),
            ]
        )
    header = ["Fit", "B2003, paper (t)", "ours", "", "R0, paper (millions)", "ours", ""]
    method = """
        The model is run through the real catches at each column of Table 7 of Cryer, Dunn & Hartill
        (2005). The target is 2% on spawning biomass and 4% on R0, for Base and logNLF. The paper
        does not say when spawning biomass is measured; we take both sexes halfway through the first
        step, a reading that was chosen because it agrees with the Base column. The other two
        columns are therefore the independent test. The Ricker fit is run at the base steepness of
        0.75, since the paper gives no other."""
    return "\n\n".join(["## Scampi", paragraph(method), table(header, rows)])

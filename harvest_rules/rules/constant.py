"""Rules that ignore the data."""

from collections.abc import Mapping

from harvest_rules.advice import Advice, Amount
from harvest_rules.observations import Observations
from harvest_rules.references import Quantity
from harvest_rules.settings import NotNegative, RuleError, built_in

ByFleet = Quantity | dict[str, Quantity]


def _amount(obs: Observations, setting: ByFleet) -> Amount:
    if isinstance(setting, Mapping):
        return {fleet: obs.quantity(part) for fleet, part in setting.items()}
    return obs.quantity(setting)


@built_in
def no_fishing(obs: Observations) -> Advice:
    """A TAC of zero. Fleets outside management go on fishing."""
    return Advice(tac=0.0, effort_cap=0.0)


@built_in
def constant_catch(obs: Observations, *, tac: ByFleet) -> Advice:
    """The same TAC every year, in total or by fleet.

    Args:
        tac: The TAC in the unit of catch, or one for each fleet.
    """
    return Advice(tac=_amount(obs, tac))


@built_in
def constant_effort(
    obs: Observations,
    *,
    effort: ByFleet | None = None,
    multiplier: NotNegative | dict[str, NotNegative] | None = None,
) -> Advice:
    """The same effort every year: as stated, or a `multiplier` of the default, or the default.

    Args:
        effort: The yearly effort, or one for each fleet.
        multiplier: A multiple of the default effort, or one for each fleet.
    """
    if effort is not None and multiplier is not None:
        raise RuleError("give either 'effort' or 'multiplier', not both")
    if effort is not None:
        return Advice(effort=_amount(obs, effort))
    return Advice(effort_multiplier=1.0 if multiplier is None else multiplier)


@built_in
def effort_cap(obs: Observations, *, cap: ByFleet) -> Advice:
    """A limit on each year's effort, in total or by fleet.

    Args:
        cap: The most effort in a year, or one limit for each fleet.
    """
    return Advice(effort_cap=_amount(obs, cap))

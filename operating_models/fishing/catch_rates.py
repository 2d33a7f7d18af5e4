"""How the catch is spread over high and low catch rates."""

from operating_models.vectors.arrays import Array, ratio, total


def high_catch_rate_share(landings: Array, effort: Array) -> Array:
    """The share of the landings that comes from areas and steps with a catch rate above the mean.

    The mean is over those fished, each counting alike (Campbell et al. 2012, section 6.6).
    """
    rates = ratio(landings, effort, 0.0)
    mean = ratio(total(rates), total((effort > 0).astype(float)), 0.0)
    return ratio(total(landings * (rates > mean * (1 + 1e-9))), total(landings), 0.0)

"""Choosing the kind of stock that a model describes."""

from operating_models.deviations import Noise
from operating_models.divided_stock import DividedStock
from operating_models.production_stock import ProductionStock
from operating_models.stock import Stock
from operating_models.world import World


def make_stock(world: World, last_year: int, noise: Noise | None = None) -> Stock:
    if world.model.production is not None:
        return ProductionStock(world, last_year, noise)
    return (DividedStock if world.model.stocks else Stock)(world, last_year, noise)

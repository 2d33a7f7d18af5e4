"""The dynamics of docs/model.md for one replicate, written plainly and sharing no code with the
engine. It reads an `operating_model` section as plain data, and evaluates values cell by cell.
"""

import math
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from tests.support.oracle_biology import Biology, named, normal_below


class Oracle(Biology):
    """The biology with its fishing, run year by year from the unfished state."""

    def __init__(self, model, parameters):
        super().__init__(model, parameters)
        self.per_recruit, self.unfished = self.equilibrium()

    # Fishing

    def gear(self, fleet, time, advised):
        """The shares of each class that a unit of F catches, lands and kills."""
        limit, legal = self.field(fleet.get("min_size", 0), time), np.ones(self.shape)
        if advised is not None and fleet.get("managed", True):
            limit = np.full(self.shape, advised)
        for cell in zip(*np.nonzero(limit), strict=True):
            at = self.place(cell, time)
            if at["size"] is None:
                mean, sd = (self.value(self.model[key], at) for key in ("size_at_age", "size_sd"))
                above = [1 - normal_below(size, mean, sd) for size in (limit[cell], 0)]
                legal[cell] = above[0] / above[1]
            else:
                legal[cell] = min(max((at["size"] - limit[cell]) / self.width + 0.5, 0), 1)
        caught = self.field(fleet.get("selectivity", 1), time)
        landed = caught * legal * self.field(fleet.get("retention", 1), time)
        dead = (caught - landed) * self.field(fleet.get("discard_mortality", 0), time)
        counted = caught if fleet.get("catch_basis") == "landings_and_discards" else landed
        return SimpleNamespace(caught=caught, landed=landed, killed=landed + dead, counted=counted)

    def allocate(self, fleet, numbers, counted, time, closed):
        spec = fleet.get("allocation", {})
        shares = self.by_area(spec["pattern"], time) if "pattern" in spec else self.area_size
        if "by_area" in repr(fleet.get("effort")):
            shares = self.by_area(fleet["effort"], time)
        elif "knowledge" in spec:
            stock = numbers if spec.get("density") == "numbers" else numbers * counted
            density = stock.sum(axis=(1, 2, 3)) / self.area_size
            shares = shares * density ** self.number(spec["knowledge"], time[0])
        shares = shares / shares.sum()
        if closed is None or not fleet.get("managed", True):
            return shares
        displaced, shares = shares[closed].sum(), np.where(closed, 0, shares)
        moved = displaced * self.number(spec.get("reallocated", 1), time[0])
        return shares * (1 + moved / shares.sum()) if shares.any() else shares

    def fish(self, numbers, time, years, catch_limit, effort_limit, closed, advised):
        spec, weight = self.model.get("fishing", {}), self.weight(time)
        pulse, cap = spec.get("method") == "pulse", spec.get("max_harvest_rate", 0.95)
        ceiling = cap if pulse else -math.log(1 - cap)
        timing, m = spec.get("timing", 0.5), self.field(self.model["natural_mortality"], time)
        m = m * years
        gears = [self.gear(fleet, time, advised) for fleet in self.fleets]
        q, shares = [], []
        for fleet, gear in zip(self.fleets, gears, strict=True):
            power = self.number(fleet.get("fishing_power", 1), time[0])
            q.append(self.by_area(fleet.get("catchability", 1), time) * power / self.area_size)
            shares.append(self.allocate(fleet, numbers, gear.counted * weight, time, closed))
        reach, killed = np.multiply(q, shares), np.array([gear.killed for gear in gears])
        most = ceiling / killed.max(axis=(2, 3, 4))
        if pulse:
            most = np.minimum(most, 1 / np.array([g.caught for g in gears]).max(axis=(2, 3, 4)))

        def fishing(f):
            return np.einsum("fr,frsal->rsal", f, killed)

        def exposed(f):
            z = m + fishing(f)
            with np.errstate(invalid="ignore"):
                during = np.where(z > 0, -np.expm1(-z) / z, 1)
            return numbers * (np.exp(-m * timing) if pulse else during)

        def weigh(f, part):
            each = np.array([getattr(gear, part) for gear in gears]) * weight * exposed(f)
            return f * each.sum(axis=(2, 3, 4))

        def mortality(effort):
            return np.minimum(effort[:, None] * reach, most)

        def excess(trial, i):
            efforts = np.where(np.arange(len(gears)) == i, trial, effort)
            return weigh(mortality(efforts), "counted")[i].sum() - catch_limit[i]

        effort = np.zeros(len(gears))
        for _ in range(1000):  # each fleet in turn answers the others, until none would change
            before = effort.copy()
            for i in range(len(gears)):
                capped = max(most[i][reach[i] > 0] / reach[i][reach[i] > 0], default=0)
                top = effort_limit[i] if effort_limit[i] < math.inf else capped
                if excess(top, i) > 0:
                    top = brentq(excess, 0, top, args=(i,), xtol=1e-300, rtol=1e-15)
                effort[i] = top
            if np.allclose(effort, before, rtol=1e-14, atol=0):
                break
        f = mortality(effort)
        f *= ceiling / np.maximum(fishing(f).max(axis=(1, 2, 3)), ceiling)
        u = fishing(f)
        return SimpleNamespace(
            numbers=numbers * ((1 - u) * np.exp(-m) if pulse else np.exp(-m - u)),
            mean=numbers * np.exp(-m / 2) * (1 - u / 2) if pulse else exposed(f),
            landings=weigh(f, "landed"),
            discards=weigh(f, "caught") - weigh(f, "landed"),
            counted=weigh(f, "counted").sum(axis=1),
            effort=f / q,
            spent=effort,
        )

    def exploitable(self, numbers, time):
        share = np.max([self.gear(fleet, time, None).landed for fleet in self.fleets], axis=0)
        if "exploitable" in self.model:
            share = self.field(self.model["exploitable"], time)
        return (numbers * share * self.weight(time)).sum()

    def history(self, fleet, year):
        """A fleet's catch or effort in each step, or a list of one for the year."""
        spec = fleet.get("catch", fleet.get("effort"))
        steps = self.steps if "by_step" in repr(spec) else [None]
        areas = None if "by_area" in repr(spec) else 1
        return [self.by_area(spec, (year, step))[:areas].sum() for step in steps]

    def season(self, fleet, year):
        if "by_step" in repr(fleet.get("catch", fleet.get("effort"))):
            shares = self.history(fleet, year)
        elif "season" in fleet:
            shares = [self.number(fleet["season"], year, step) for step in self.steps]
        else:
            shares = [step["duration"] for step in self.steps.values()]
        shares = np.array(shares) * [step in self.steps_with("fish") for step in self.steps]
        return shares / shares.sum()

    def past_orders(self, year):
        return [
            [sum(self.history(fleet, year)) if key in fleet else math.inf for fleet in self.fleets]
            for key in ("catch", "effort")
        ]

    # The year

    def year(self, numbers, year, recruitment, orders=None, closed=None, min_size=None):
        """The numbers a year on, and its totals. `recruitment` is given the spawning so far.

        Without `orders`, a list of catches and one of efforts, nobody fishes.
        """
        detail = np.zeros((3, len(self.steps), len(self.fleets), len(self.areas)))
        out = SimpleNamespace(spawning=0.0, recruits=None, fishing_mortality=0.0)
        out.landings, out.discards, out.effort = detail
        catch, effort = np.array(orders or np.zeros((2, len(self.fleets))), float)
        seasons = np.array([self.season(fleet, year) for fleet in self.fleets])
        for i, fleet in enumerate(self.fleets):
            if closed is not None and len(self.steps) > 1 and fleet.get("managed", True):
                pattern = fleet.get("allocation", {}).get("pattern", 1)
                unused = [self.by_area(pattern, (year, step)) == 0 for step in self.steps]
                shut = (closed | unused).all(axis=1)
                lost = 1 - self.number(fleet.get("allocation", {}).get("reallocated", 1), year)
                effort[i] *= 1 - lost * seasons[i, shut].sum()
                seasons[i, shut] = 0
        for position, (name, step) in enumerate(self.steps.items()):
            time, processes = (year, name), [named(process) for process in step["processes"]]
            m = self.field(self.model["natural_mortality"], time) * step["duration"]
            rest = 1 - sum(each.get("share", 1) for each in processes if each["type"] == "die")
            for process in processes:
                kind = process["type"]
                if kind == "recruit":
                    if out.recruits is None:
                        out.recruits = recruitment(out.spawning)
                    numbers = self.recruit(numbers, out.recruits, time)
                elif kind == "die":
                    numbers = numbers * np.exp(-m * process.get("share", 1))
                elif kind == "age":
                    numbers = self.age(numbers)
                elif kind == "grow":
                    numbers = self.grow(numbers, time)
                elif kind == "move":
                    numbers = self.move(numbers, time)
                elif kind == "spawn":
                    during = process.get("during_fishing")
                    out.spawning += self.spawn(out.mean if during else numbers, time)
                elif kind == "fish":
                    if name == self.steps_with("fish")[0]:
                        out.biomass = (numbers * self.weight(time)).sum()
                        out.exploitable = self.exploitable(numbers, time)
                    pace = [s[position] / s[position:].sum() if s[position] else 0 for s in seasons]
                    limits = [
                        [x if x == math.inf else x * p for x, p in zip(left, pace, strict=True)]
                        for left in (catch, effort)
                    ]
                    shut = None if closed is None else closed[position]
                    done = self.fish(
                        numbers, time, rest * step["duration"], *limits, shut, min_size
                    )
                    numbers, out.mean = done.numbers, done.mean
                    detail[:, position] = done.landings, done.discards, done.effort
                    if done.landings.any():
                        out.fishing_mortality += done.landings.sum() / self.exploitable(
                            done.mean, time
                        )
                    catch = np.maximum(catch - done.counted, 0)
                    effort = np.maximum(effort - done.spent, 0)
        out.shortfall = catch[np.isfinite(catch)].sum()
        return numbers, out

    def equilibrium(self):
        """Unfished, a year maps N to A N + b for one recruit; so solve (I - A) N = b."""
        cells = math.prod(self.shape)

        def advance(numbers, recruits):
            return self.year(numbers.reshape(self.shape), self.first, lambda _: recruits)

        matrix = np.array([advance(unit, 0)[0].ravel() for unit in np.eye(cells)]).T
        numbers = np.linalg.solve(np.eye(cells) - matrix, advance(np.zeros(cells), 1)[0].ravel())
        return numbers.reshape(self.shape), advance(numbers, 1)[1]

    def relation(self, year):
        """R0, and recruits as a function of spawning, in the textbooks' absolute forms."""
        spec, phi = self.recruitment["relation"], self.unfished.spawning
        p = {key: self.number(spec[key], year) for key in spec.keys() - {"type"}}
        if spec["type"] == "deriso_schnute":

            def curve(s):
                return p["alpha"] * s * (1 - p["beta"] * p["delta"] * s) ** (1 / p["delta"])

            return (1 - (p["alpha"] * phi) ** -p["delta"]) / (p["beta"] * p["delta"] * phi), curve
        if "R0" in self.recruitment:
            r0 = self.number(self.recruitment["R0"], year)
        else:
            r0 = self.number(self.recruitment["B0"], year) / phi
        if spec["type"] == "constant":
            return r0, lambda s: r0
        h, b0 = p["steepness"], r0 * phi
        if spec["type"] == "ricker":
            beta = math.log(5 * h) / (0.8 * b0)
            return r0, lambda s: math.exp(beta * b0) / phi * s * math.exp(-beta * s)
        alpha, beta = b0 * (1 - h) / (4 * h * r0), (5 * h - 1) / (4 * h * r0)
        return r0, lambda s: s / (alpha + beta * s)

    def run(self, years, orders=None, **regulations):
        """Yield each year's closing numbers and totals, from the unfished state."""
        r0 = self.relation(self.first)[0]
        numbers, spawning = r0 * self.per_recruit, {}
        strengths = self.recruitment.get("strengths", {}).get("by_year", {})
        for year in years:

            def recruitment(so_far, year=year):
                born = year - self.lag
                parents = spawning.get(born, r0 * self.unfished.spawning) if self.lag else so_far
                return self.relation(year)[1](parents) * self.value(strengths.get(born, 1), {})

            numbers, out = self.year(
                numbers, year, recruitment, orders or self.past_orders(year), **regulations
            )
            spawning[year] = out.spawning
            yield numbers, out

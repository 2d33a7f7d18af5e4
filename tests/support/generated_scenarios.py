"""Scenarios drawn from a seed, which mix the features of the operating model."""

import random

FIRST, LAST = 2001, 2004
HISTORY = range(FIRST, LAST + 1)
AGES, LINF, K, SIZE_SD = 8, 60, 0.35, 4
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
ALL_KINDS = ("age",) * 5 + ("size", "production")


class Generated:
    """A scenario's `data`, without rules, and the choices that made it.

    `fixed` settles any of the choices by name, as in `Generated(1, knowledge=False)`.
    Following the plus group's mean age works out the gear anew in every step. With months or
    averaged sizes that takes up to a minute, so it is drawn only without them.
    """

    def __init__(self, seed, kinds=ALL_KINDS, **fixed):
        self.random, self.fixed = random.Random(seed), fixed
        self.kind = self.pick("kind", *kinds)
        self.yearly = self.pick("yearly", False, True)
        self.areas, self.steps, self.sexes = [], ["year"], 1
        self.model = {
            "units": {"catch": "t", "weight": "kg", "size": "cm", "effort": "days"},
            "years": {"first": FIRST, "last": LAST},
        }
        noise = {"sd": 0.3, "centre": "mean"} if self.pick("noise", False, True) else None
        if self.kind == "production":
            shape = self.pick("shape", "schaefer", "fox")
            self.model["production"] = {"type": shape, "r": "M", "K": 3000}
            classes = self.model["production"]
        else:
            self._biology()
            self._space()
            self._cycle()
            classes = self.model["recruitment"]
            if self.steps == MONTHS or self.model.get("read_sizes") == "averaged":
                self.model.get("ages", {}).pop("mean_age", None)
        if noise:
            classes["deviations"] = noise
        self._fleets()
        self.data = {
            "format": 1,
            "parameters": {
                "M": {"type": "uniform", "lower": 0.3, "upper": 0.45},
                "q": {"type": "uniform", "lower": 0.0008, "upper": 0.0012},
                "x50": {"type": "uniform", "lower": 32, "upper": 38},
            },
            "operating_model": self.model,
            "implementation": {"lag": self.pick("lag", 0, 1)},
            "run": {"years": 6, "replicates": 3, "seed": seed},
        }

    def pick(self, name, *options):
        drawn = self.random.choice(options)
        return self.fixed.get(name, drawn)

    def number(self, low, high):
        return round(self.random.uniform(low, high), 3)

    def by_year(self, low, high):
        """A number, which may change in the history and again between two decisions."""
        years = (FIRST, LAST - 1, LAST + 3) if self.yearly else (FIRST,)
        values = {year: self.number(low, high) for year in years}
        return {"by_year": values} if self.yearly else values[FIRST]

    def by(self, axis, labels, low, high):
        return {f"by_{axis}": {label: self.number(low, high) for label in labels}}

    def _biology(self):
        model, self.sexes = self.model, self.pick("sexes", 1, 2)
        self.first_age = self.pick("first_age", 0, 1, 1, 2)
        linf = {"by_sex": {"female": LINF, "male": LINF - 6}} if self.sexes == 2 else LINF
        model |= {
            "sexes": self.sexes,
            "weight": {"type": "power", "over": "size", "a": 1e-5, "b": 3},
            "natural_mortality": {"type": "product", "of": ["M", self.by_year(0.9, 1.1)]},
            "fishing": self.pick("fishing", {}, {}, {"method": "pulse", "timing": 0.5}),
            "spawning": {
                "sexes": self.pick("spawners", "female", "both"),
                "maturity": {"type": "logistic", "over": "size", "x50": 38, "to95": 14},
            },
            "recruitment": {
                "relation": {
                    "type": self.pick("relation", "beverton_holt", "beverton_holt", "ricker"),
                    "steepness": self.number(0.5, 0.7),
                },
                "R0": 1e6,
            },
        }
        if self.kind == "size":
            model["sizes"] = {"first": 10, "last": 70, "width": 5}
            model["growth"] = {"type": "von_bertalanffy", "linf": linf, "k": K, "sd": 3}
            model["recruitment"]["size_shares"] = {"type": "normal", "mean": 20, "sd": 4}
            return
        model["ages"] = {"first": self.first_age, "last": AGES}
        model["ages"] |= self.pick("oldest", {}, {}, {"plus_group": False}, {"mean_age": True})
        model["size_at_age"] = {"type": "von_bertalanffy", "linf": linf, "k": K, "t0": -1.5}
        model["size_sd"] = SIZE_SD
        model["read_sizes"] = self.pick("read_sizes", "at_mean", "at_mean", "averaged")

    def _space(self):
        model, space = self.model, self.pick("space", None, None, "apart", "moving", "stocks")
        self.has_stocks = space == "stocks"
        if space is None:
            return
        self.areas = model["areas"] = ["north", "south"]
        model["area_size"] = self.by("area", self.areas, 0.3, 0.7)
        if space == "moving":
            model["movement"] = {"north": {"south": self.by_year(0, 0.2)}, "south": {"north": 0.05}}
        if space == "stocks":
            del model["recruitment"]["R0"]
            model["stocks"] = {
                area: {"areas": [area], "R0": 1e6 * self.number(0.4, 0.6)} for area in self.areas
            }

    def _cycle(self):
        """Every step starts with the point `start`."""
        model, cycle = self.model, self.pick("cycle", *["annual", "seasons"] * 3, "monthly")
        start, late = {"type": "sample", "name": "start"}, {"type": "spawn", "during_fishing": True}
        move = ["move"] * ("movement" in model)
        end = ["grow" if self.kind == "size" else "age"]
        fishing_plan = [["spawn", "recruit", "fish"]]
        if self.kind == "size" or self.first_age:
            fishing_plan += [["recruit", "spawn", "fish"], ["recruit", "fish", late]]
        elif cycle == "monthly":
            cycle = "seasons"
        opening = self.random.choice(fishing_plan)
        if cycle == "annual":
            model["cycle"] = {"type": "annual", "processes": [start, *opening, *move, *end]}
        elif cycle == "monthly":
            self.steps = MONTHS
            end = [{"type": end[0], "only_in": ["dec"]}]
            model["cycle"] = {"type": "monthly", "processes": [start, *opening, *move, *end]}
        else:
            self.steps, early = ["early", "late"], self.random.choice([0.25, 0.5])
            second = self.random.choice([["fish"], ["spawn", "fish"]][: len(fishing_plan)])
            steps = {
                "early": {"duration": early, "processes": [start, *opening, *move]},
                "late": {"duration": 1 - early, "processes": [start, *second, *end]},
            }
            model["cycle"] = {"type": "seasons", "steps": steps}

    def _fleets(self):
        self.managed = ["trawl", "line", "net"][: self.pick("fleets", 1, 2, 2, 3)]
        names = self.managed + ["anglers"] * self.pick("unmanaged", 0, 0, 1)
        shared, fished_start = self.pick("tac_share", False, True), self.pick("fished", False, True)
        self.fleets = self.model["fleets"] = {name: self._fleet(len(names)) for name in names}
        for name, fleet in self.fleets.items():
            if fished_start:
                fleet["initial_effort"] = self.number(30, 90) / len(names)
            if name not in self.managed:
                fleet["managed"] = False
                fleet.get("allocation", {}).pop("reallocated", None)
                if "catch" in fleet and self.kind != "production" and self.pick("counts", 0, 1):
                    fleet |= {"catch_basis": "numbers", "catch": 10000}
            elif shared:
                fleet["tac_share"] = self.by_year(0.2, 0.6)

    def _fleet(self, among):
        """A fleet's history is of effort or of catch, and may be divided by step or area."""
        history = self.pick("history", "effort", "catch")
        low, high = (60 / among, 160 / among) if history == "effort" else (30 / among, 70 / among)
        axes = [None] + ["step"] * (len(self.steps) == 2)
        axis = self.random.choice(axes + ["area"] * bool(self.areas and history == "effort"))
        labels = self.steps if axis == "step" else self.areas

        def amount():
            return self.by(axis, labels, low / 2, high / 2) if axis else self.number(low, high)

        fleet = {
            history: {"by_year": {year: amount() for year in HISTORY}},
            "catchability": "q",
            "fishing_power": self.by_year(0.8, 1.2),
        }
        if self.kind == "production":
            return fleet
        x50 = {"type": "sum", "of": ["x50", self.number(-4, 4)]}
        fleet["selectivity"] = {"type": "logistic", "over": "size", "x50": x50, "to95": 10}
        fleet["catch_basis"] = self.pick("catch_basis", "landings", "landings_and_discards")
        fleet["discard_mortality"] = self.pick("discard_mortality", 0, 0.4, 1)
        females = {"protected": {"by_sex": {"female": 0.3, "male": 0}}} if self.sexes == 2 else {}
        slot = {"min_size": 35, "max_size": 55}
        fleet |= self.pick("released", {}, {"retention": 0.8}, {"min_size": 35}, slot, females)
        if len(self.steps) > 1 and self.pick("season", False, True):
            fleet["season"] = self.by("step", self.steps, 0.2, 1)
        if self.areas:
            fleet["allocation"] = {"reallocated": self.pick("reallocated", 0, 0.5, 1)}
            if self.pick("knowledge", False, True) and not self.has_stocks:
                density = self.pick("density", {}, {"density": "numbers"})
                fleet["allocation"] |= {"knowledge": self.number(0.5, 1.5), **density}
            grounds = self.pick("grounds", None, None, "areas", "pattern")
            if grounds == "areas" and axis != "area":
                fleet["areas"] = ["north"]
            if grounds == "pattern":
                pattern = {"north": self.by_year(0.2, 1), "south": 0.5}
                fleet["allocation"]["pattern"] = {"by_area": pattern}
        if self.pick("own_weight", False, False, False, True):
            fleet["weight"] = {"type": "power", "over": "size", "a": 1.6e-5, "b": 2.9}
        return fleet

    def regulations(self):
        """Some rules that set no amount, and that an equilibrium can be found under."""
        options = [{"type": "size_limit", "min_size": 40}] * (self.kind != "production")
        if self.areas:
            options.append({"type": "closure", "areas": ["south"]})
        if len(self.steps) > 1:
            options.append({"type": "closure", "steps": self.steps[-1:]})
            shares = {step: self.number(0.2, 1) for step in self.steps}
            options.append({"type": "season", "shares": shares})
        return [each for each in options if self.random.random() < 0.35]


def combined(*parts):
    return {"type": "combined", "parts": list(parts)} if len(parts) > 1 else parts[0]

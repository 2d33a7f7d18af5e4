"""The oracle's values and biology: all of docs/model.md that comes before fishing."""

import math
from statistics import NormalDist

import numpy as np

KILOGRAMS = {"g": 0.001, "kg": 1, "t": 1000}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def normal_below(x, mean, sd):
    return NormalDist(mean, sd).cdf(x)


def named(process):
    return {"type": process} if isinstance(process, str) else process


class Biology:
    """Arrays are area x sex x age x size. A time is a year and the name of a step."""

    def __init__(self, model, parameters):
        self.model, self.parameters, self.fields = model, parameters, {}
        self.recruitment, self.fleets = model["recruitment"], list(model["fleets"].values())
        self.first = model["years"]["first"]
        ages, sizes = model.get("ages"), model.get("sizes")
        self.areas = model.get("areas", [None])
        self.sexes = ["female", "male"] if model.get("sexes") == 2 else [None]
        self.ages = list(range(ages["first"], ages["last"] + 1)) if ages else [None]
        self.sizes = [None]
        if sizes:
            self.width = width = sizes.get("width", 1)
            self.sizes = list(np.arange(sizes["first"], sizes["last"] + width, width) + width / 2)
        self.shape = (len(self.areas), len(self.sexes), len(self.ages), len(self.sizes))
        in_years = ages and ages.get("unit") != "month"
        self.lag = self.recruitment.get("lag", ages["first"] if in_years else 1)
        usual = ["recruit", "spawn"] if self.lag else ["spawn", "recruit"]
        later = ["grow"] * bool(sizes) + ["move"] * ("movement" in model)
        usual += ["fish", *later] + ["age"] * bool(ages)
        cycle = model.get("cycle", {})
        self.steps = cycle.get("steps") or {"year": {"duration": 1, "processes": usual}}
        if cycle.get("type") == "monthly":
            start, self.steps = MONTHS.index(cycle["first_month"]), {}
            for count in range(12):
                ageing = bool(ages) and (ages.get("unit") == "month" or count == 11)
                usual = ["recruit", "fish", {"type": "spawn", "during_fishing": True}, *later]
                step = {"duration": 1 / 12, "processes": usual + ["age"] * ageing}
                self.steps[MONTHS[(start + count) % 12]] = step
        self.area_size = self.by_area(model.get("area_size", 1 / len(self.areas)), (None, None))

    # Values

    def value(self, spec, at):
        if isinstance(spec, str):
            return self.parameters[spec]
        if not isinstance(spec, dict):
            return spec
        if "by_year" in spec:
            latest = max(year for year in spec["by_year"] if year <= at["year"])
            return self.value(spec["by_year"][latest], at)
        for axis in ("step", "area", "sex"):
            if f"by_{axis}" in spec:
                return self.value(spec[f"by_{axis}"][at[axis]], at)
        kind = spec["type"]
        if kind == "product":
            return math.prod(self.value(part, at) for part in spec["of"])
        p = {key: self.value(spec[key], at) for key in spec.keys() - {"type", "over"}}
        if kind == "exp":
            return math.exp(p["of"])
        if kind in ("cosine", "von_mises"):  # of a monthly cycle
            month = list(self.steps).index(at["step"])
            waves = [math.cos(2 * math.pi * (t - p["peak"]) / 12) for t in range(1, 13)]
            if kind == "cosine":
                return p["amplitude"] * waves[month]
            heights = [math.exp(p["concentration"] * wave) for wave in waves]
            return heights[month] / sum(heights)
        if kind == "von_bertalanffy":
            return p["linf"] * (1 - math.exp(-p["k"] * (at["age"] - p.get("t0", 0))))
        if kind == "normal":
            return self.class_shares(p["mean"], p["sd"])[self.sizes.index(at["size"])]
        x = at[spec.get("over", "age" if at["size"] is None else "size")]
        if x is None:
            x = self.value(self.model["size_at_age"], at)
        if kind == "logistic":
            return 1 / (1 + 19 ** ((p["x50"] - x) / p["to95"]))
        assert kind == "power"
        return p["a"] * (x + p.get("shift", 0)) ** p["b"]

    def place(self, cell, time):
        labels = (self.areas, self.sexes, self.ages, self.sizes)
        names = ("area", "sex", "age", "size")
        at = {name: axis[i] for name, axis, i in zip(names, labels, cell, strict=True)}
        return at | {"year": time[0], "step": time[1]}

    def field(self, spec, time):
        if (key := (repr(spec), time)) not in self.fields:
            cells = [self.value(spec, self.place(cell, time)) for cell in np.ndindex(self.shape)]
            self.fields[key] = np.array(cells, float).reshape(self.shape)
        return self.fields[key]

    def by_area(self, spec, time):
        return self.field(spec, time)[:, 0, 0, 0]

    def number(self, spec, year, step=None):
        return self.by_area(spec, (year, step))[0]

    def class_shares(self, mean, sd, reach=math.inf):
        """A normal integrated over the size classes; the end classes take the tails."""
        below = [0.0]
        for size in self.sizes[:-1]:
            bound = size + self.width / 2
            near = abs(bound - mean) < reach * sd
            below.append(normal_below(bound, mean, sd) if near else float(bound > mean))
        return np.diff([*below, 1.0])

    def steps_with(self, kind):
        return [
            name
            for name, step in self.steps.items()
            if any(named(process)["type"] == kind for process in step["processes"])
        ]

    def step_share(self, spec, kind, time):
        shares = [self.field(spec, (time[0], step)) for step in self.steps_with(kind)]
        return self.field(spec, time) / sum(shares)

    # Biology

    def weight(self, time):
        units = self.model["units"]
        factor = KILOGRAMS[units["weight"]] / KILOGRAMS[units["catch"]]
        return self.field(self.model["weight"], time) * factor

    def spawn(self, numbers, time):
        spec = self.model["spawning"]
        each = self.field(spec["fecundity"], time) if "fecundity" in spec else self.weight(time)
        output = numbers * each * self.field(spec["maturity"], time)
        output = output * self.step_share(spec.get("step_shares", 1), "spawn", time)
        if spec["sexes"] == "both":
            return output.sum()
        if len(self.sexes) == 2:
            return output[:, 0].sum()
        return (output * self.field(self.recruitment.get("female_share", 0.5), time)).sum()

    def recruit(self, numbers, recruits, time):
        spec = self.recruitment
        areas = self.field(spec.get("area_shares", self.model.get("area_size", 1)), time)
        areas = areas * np.exp(self.field(spec.get("area_anomalies", 0), time))
        sizes = self.field(spec.get("size_shares", 1), time)
        shares = areas / areas.sum(axis=0) * sizes / sizes.sum(axis=3, keepdims=True)
        shares *= self.step_share(spec.get("step_shares", 1), "recruit", time)
        if len(self.sexes) == 2:
            female = self.field(spec.get("female_share", 0.5), time)[:, 0]
            shares *= np.stack([female, 1 - female], axis=1)
        shares[:, :, 1:] = 0
        return numbers + recruits * shares

    def age(self, numbers):
        older = np.zeros(self.shape)
        older[:, :, 1:] = numbers[:, :, :-1]
        if self.model["ages"].get("plus_group", True):
            older[:, :, -1] += numbers[:, :, -1]
        return older

    def destinations(self, cell, time):
        """The share of a cell that grows into each size class."""
        spec, at = self.model["growth"], self.place(cell, time)
        p = {key: self.value(spec[key], at) for key in spec.keys() - {"type"}}
        size, years = at["size"], 1 / len(self.steps_with("grow"))
        if spec["type"] == "von_bertalanffy":
            increment = (p["linf"] - size) * (1 - math.exp(-p["k"] * years))
        else:
            along = (size - p["small"]) / (p["large"] - p["small"])
            increment = years * (p["at_small"] + (p["at_large"] - p["at_small"]) * along)
        shares = self.class_shares(size + increment, max(p["sd"], p.get("cv", 0) * increment), 5)
        if not spec.get("shrinking"):
            shares[cell[3]] += shares[: cell[3]].sum()
            shares[: cell[3]] = 0
        return shares

    def grow(self, numbers, time):
        if (key := ("growth", time)) not in self.fields:
            shares = [self.destinations(cell, time) for cell in np.ndindex(self.shape)]
            self.fields[key] = np.reshape(shares, (*self.shape, -1))
        return (numbers[..., None] * self.fields[key]).sum(axis=3)

    def move(self, numbers, time):
        moved = numbers.copy()
        for start, onward in self.model["movement"].items():
            for end, share in onward.items():
                movers = (numbers * self.field(share, time))[self.areas.index(start)]
                moved[self.areas.index(start)] -= movers
                moved[self.areas.index(end)] += movers
        return moved

// The sections that are charts.

const limitsOf = (measure) => [measure.at_least, measure.at_most].filter((limit) => limit != null);
const axisTitle = (measure) => withUnits(measure) + (measure.better && `; ${measure.better} is better`);

function tradeOffSection() {
  const [found, across, up] = [view(), data.measures[state.x], data.measures[state.y]];
  const reach = (rule, at) => [found.lower[rule][at], found.upper[rule][at]];
  const words = (rule, at) => `${withUnits(data.measures[at])}: ${estimateText(found.mean[rule][at], found.mcse[rule][at], found.places[at])}`;
  const shown = state.rules
    .map((rule) => ({
      rule, x: found.mean[rule][state.x], y: found.mean[rule][state.y], across: reach(rule, state.x), up: reach(rule, state.y),
      words: `${words(rule, state.x)}\n${words(rule, state.y)}`,
    }))
    .filter((each) => each.x != null && each.y != null);
  const x = scale(padded(extent([shown.map((each) => [each.x, each.across]), limitsOf(across)])), 74, 710, 7, { exact: true });
  const y = scale(padded(extent([shown.map((each) => [each.y, each.up]), limitsOf(up)])), 370, 10, 6, { exact: true });
  const beats = (a, b) => {
    const gains = [signOf(across) * (a.x - b.x), signOf(up) * (a.y - b.y)];
    return Math.min(...gains) >= 0 && Math.max(...gains) > 0;
  };
  const front = across.better && up.better ? shown.filter((b) => !shown.some((a) => beats(a, b))).sort((a, b) => a.x - b.x) : [];
  const missed = "rgba(189, 31, 1, 0.07)";
  const marks = [
    across.at_least != null && box(x.from, y.from, x(across.at_least), y.to, missed),
    across.at_most != null && box(x(across.at_most), y.from, x.to, y.to, missed),
    up.at_least != null && box(x.from, y.from, x.to, y(up.at_least), missed),
    up.at_most != null && box(x.from, y(up.at_most), x.to, y.to, missed),
    axes(x, y),
    limitsOf(across).map((limit) => dashed(x(limit), y.from, x(limit), y.to)),
    limitsOf(up).map((limit) => dashed(x.from, y(limit), x.to, y(limit))),
    svg("polyline", { class: "front", points: front.map((each) => `${x(each.x)},${y(each.y)}`).join(" "), fill: "none", stroke: "#b5b5b5", "stroke-width": 3 }),
    points(x, y, shown),
    titles(x, y, axisTitle(across), axisTitle(up)),
  ];
  const remark = (rule) => {
    if (!shown.some((each) => each.rule === rule)) return " (undefined)";
    return found.verdict[rule] === "missed" ? " (misses an objective)" : "";
  };
  return [
    choices(measureChoice("trade-off", "x", "Across"), measureChoice("trade-off", "y", "Up")),
    note("Each rule's means, with their 95% intervals.",
      front.length > 1 && " The grey line joins the Pareto front: the rules that none beats on both of these measures.",
      (across.objective || up.objective) && " An objective is missed in the red area."),
    html("div", { class: "scatter" }, chart(720, 415, `${up.name} against ${across.name}`, marks)),
    legend(remark),
  ];
}

function boxColumn(at) {
  const [found, measure, width] = [view(), data.measures[at], 240];
  const of = (name, rule) => found[name][rule][at];
  const values = state.rules.map((rule) =>
    (data.yes_or_no[at] ? [0, of("mean", rule)] : ["p05", "p95", "mean"].map((name) => of(name, rule))));
  const x = scale(extent([values, limitsOf(measure)]), 20, width - 20, 3);
  const draw = (rule) => {
    if (of("mean", rule) == null) return "undefined";
    const words = ["p05", "p25", "p50", "p75", "p95"].map((name) =>
      `${Number(name.slice(1))}%: ${estimateText(of(name, rule), of(`${name}_mcse`, rule))}`);
    return chart(width, 22, `${measure.name} under ${data.rules[rule].name}`,
      tip([`Mean: ${estimateText(of("mean", rule), of("mcse", rule))}`, ...words].join("\n")),
      x.ticks.map((tick) => line(x(tick), 0, x(tick), 22, GRID)),
      limitsOf(measure).map((limit) => dashed(x(limit), 0, x(limit), 22)),
      data.yes_or_no[at] ? box(x(0), 9, x(of("mean", rule)), 13, data.rules[rule].colour) : [
        line(x(of("p05", rule)), 11, x(of("p95", rule)), 11),
        box(x(of("p25", rule)), 4, x(of("p75", rule)), 18, data.rules[rule].colour),
        line(x(of("p50", rule)), 4, x(of("p50", rule)), 18, INK, { "stroke-width": 1.6 }),
      ],
      svg("path", { d: `M${x(of("mean", rule))} 7l4 4l-4 4l-4-4z`, fill: "#fff", stroke: INK }));
  };
  const axis = chart(width, 14, "Scale", x.ticks.map((tick) => label(x(tick), 11, x.text(tick))));
  return { heading: [withUnits(measure), axis], draw };
}

function spreadSection() {
  const columns = data.measures.map((_, at) => boxColumn(at));
  const parts = chunks(columns, 3);
  const blank = (tag, part) => Array.from({ length: parts[0].length - part.length }, () => html(tag));
  const part = (some) => html("table", { class: "boxes" },
    html("thead", null, html("tr", null, html("th", null, "Rule"), some.map((column) => html("th", { scope: "col" }, column.heading)), blank("th", some))),
    html("tbody", null, state.rules.map((rule) => html("tr", null,
      html("th", { scope: "row" }, ruleName(rule)), some.map((column) => html("td", null, column.draw(rule))), blank("td", some)))));
  return [
    note("Boxes hold the central 50% of replicates and whiskers 90%. The upright line is the median and the diamond the mean. ",
      "A yes-or-no measure shows only its mean.", hasObjectives && " A dashed line is the objective for the mean.",
      " Point at a box for its figures and their errors."),
    parts.map(part),
  ];
}

function seriesPanels(name) {
  const series = data.series[state[name]];
  const [future, past] = [series.future[state.view], series.past?.[state.view]];
  const range = extent([0, ["p05", "p95"].map((edge) => [past?.[edge], state.rules.map((rule) => future[edge][rule])])]);
  const [start, [median, any]] = [data.years[0] - 0.5, series.errors[state.view]];
  const draw = (rule, width) => {
    const height = 70 + width / 3.5;
    const x = scale([(series.past_years[0] ?? data.years[0]) - 0.5, data.years.at(-1) + 0.5], 42, width - 10, width / 55, { exact: true, years: true });
    const y = scale([range[0], range[1] * 1.04], height - 20, 8, 5, { exact: true });
    return chart(width, height, `${series.label} under ${data.rules[rule].name}`,
      axes(x, y),
      past && [bands(x, y, series.past_years, (edge) => past[edge], "#555", INK), dashed(x(start), y.from, x(start), y.to, "#888")],
      bands(x, y, data.years, (edge) => future[edge][rule], data.rules[rule].colour, data.rules[rule].line),
      future.p50[rule].every((value) => value == null) && label(x.to, height / 2, "not set", "end"));
  };
  return [
    html("h3", null, choice("trajectories", name, "", data.series.map((each) => each.label))),
    data.replicates > 1 && note(`Monte Carlo errors of the projection are at most ${roughly(median)} for a median, and ${roughly(any)} for a band's edge.`),
    panels(state.rules, draw),
  ];
}

function trajectoriesSection() {
  if (!data.series.length) return note("This run stored its measures alone. To see a variable here, list it in run.store.");
  return [
    note("Lines are medians, and the bands hold the central 50% and 90% of the replicates in which the variable is defined. ",
      "The history is in black.", firstReplicates(data.yearly_replicates)),
    ["first", "second"].slice(0, data.series.length).map(seriesPanels),
  ];
}

// Green, orange, yellow and red, in shades that also differ in lightness.
const KOBE = [
  ["#63b68a", "Biomass at or above B_MSY, fishing at or below F_MSY"],
  ["#f5a65b", "Fishing above F_MSY only"],
  ["#fbf0a0", "Biomass below B_MSY only"],
  ["#b8362a", "Both"],
];

function kobeSection() {
  const [b, f] = ["B_over_B_MSY", "F_over_F_MSY"].map((name) => data.series.find((each) => each.name === name));
  const last = (series, rule, edge) => series.future[state.view][edge][rule].at(-1);
  const reach = (series, rule) => [last(series, rule, "p05"), last(series, rule, "p95")];
  const status = data.kobe[state.view];
  const shown = state.rules
    .map((rule) => ({
      rule, x: last(b, rule, "p50"), y: last(f, rule, "p50"), across: reach(b, rule), up: reach(f, rule),
      words: `Probability of green: ${fixed(status.probability[rule].at(-1)[0], 2)}`,
    }))
    .filter((each) => each.x != null && each.y != null);
  const x = scale(extent([0, 2, shown.map((each) => each.across)]), 74, 710, 7);
  const y = scale(extent([0, 1.5, shown.map((each) => each.up)]), 370, 10, 6);
  const corners = [[x.to, y.from], [x.to, y.to], [x.from, y.from], [x.from, y.to]];
  const overTime = (rule, width) => {
    const years = scale([data.years[0] - 0.5, data.years.at(-1) + 0.5], 30, width - 10, width / 55, { exact: true, years: true });
    const share = scale([0, 1], 100, 8, 2);
    const bars = status.probability[rule].map((shares, at) => {
      const [year, upTo] = [data.years[at], (count) => shares.slice(0, count).reduce((sum, each) => sum + each, 0)];
      return shares.map((value, n) => value > 0 && box(years(year - 0.5), share(upTo(n)), years(year + 0.5), share(upTo(n + 1)),
        KOBE[n][0], tip(`${year}: ${fixed(value, 2)}`)));
    });
    return chart(width, 120, `Kobe status under ${data.rules[rule].name}`, svg("g", { "shape-rendering": "crispEdges" }, bars), axes(years, share, "none"));
  };
  const swatch = ([colour, words]) => html("li", null, svg("svg", { class: "key", viewBox: "0 0 1 1" }, box(0, 0, 1, 1, colour)), words);
  return [
    note(`Each rule's medians in ${data.years.at(-1)}, with the central 90% of replicates.`, firstReplicates(data.yearly_replicates)),
    html("div", { class: "scatter" }, chart(720, 415, "Kobe plot",
      svg("g", { opacity: 0.4 }, corners.map(([across, up], n) => box(x(1), y(1), across, up, KOBE[n][0]))),
      axes(x, y, "none"), points(x, y, shown), titles(x, y, b.label, f.label))),
    legend((rule) => (shown.some((each) => each.rule === rule) ? "" : " (undefined)")),
    html("h3", null, "The probability of each status, year by year"),
    status.mcse != null && note(`Monte Carlo errors are at most ${roughly(status.mcse)}.`),
    html("ul", { class: "legend choices" }, KOBE.map(swatch)),
    panels(state.rules, overTime),
  ];
}

function closuresSection() {
  const { areas, steps } = data.closures;
  const found = data.closures.probability[state.view];
  const closing = state.rules.filter((rule) => found[rule].flat(2).some((value) => value > 0));
  const shade = (value) => `hsl(212 70% ${96 - 72 * value}%)`;
  const short = (name, most) => (name.length > most ? name.slice(0, most - 1) + "…" : name);
  const longest = (names, most) => 8 + 6.2 * Math.min(extent(names.map((name) => name.length))[1], most);
  const draw = (rule, width) => {
    const years = state.year ? [found[rule][state.year - 1]] : found[rule];
    const [left, row] = [longest(areas, 18), areas.length > 12 ? 12 : 17];
    const [step, bottom] = [(width - left - 4) / steps.length, 4 + row * areas.length];
    const upright = longest(steps, 12) > step;
    const cell = (area, a) => (name, s) => {
      const value = years.reduce((sum, year) => sum + year[a][s], 0) / years.length;
      return box(left + s * step, 4 + a * row, left + (s + 1) * step - 1, 3 + (a + 1) * row, shade(value), tip(`${area}, ${name}: ${fixed(value, 2)}`));
    };
    const stepLabel = (name, s) => upright
      ? label(0, 0, short(name, 12), "end", { transform: `translate(${left + (s + 0.5) * step + 3} ${bottom + 3}) rotate(-90)` })
      : label(left + (s + 0.5) * step, bottom + 12, short(name, 12));
    return chart(width, bottom + (upright ? longest(steps, 12) : 18), `Closures under ${data.rules[rule].name}`,
      areas.map((area, a) => [label(left - 4, 8 + (a + 0.5) * row, short(area, 18), "end"), steps.map(cell(area, a))]),
      steps.map(stepLabel));
  };
  const swatch = (value) => [svg("svg", { class: "key", viewBox: "0 0 1 1" }, box(0, 0, 1, 1, shade(value))), `${value}\u2003`];
  return [
    choices(choice("closures", "year", "Year", ["The average of all years", ...data.years.map(String)])),
    note("The probability that an area is closed in each part of the year:\u2003", [0, 0.25, 0.5, 0.75, 1].map(swatch), html("br"),
      `Monte Carlo errors are at most ${roughly(0.5 / Math.sqrt(data.replicates))}.`,
      closing.length < state.rules.length && " Rules that close nothing are left out."),
    panels(closing, draw),
  ];
}

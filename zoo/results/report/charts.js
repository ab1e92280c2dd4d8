"use strict";

// The figures of charts.py. Each is drawn at the width that it has, so text keeps its size.

const SVG = "http://www.w3.org/2000/svg";
const MARGIN = { left: 56, right: 14, top: 10, bottom: 42 };
const SHAPES = {
  network: "M-4.5,0a4.5,4.5 0 1 0 9,0a4.5,4.5 0 1 0 -9,0",
  classical: "M0,-5.5L5.5,0L0,5.5L-5.5,0Z",
  control: "M-4,-4H4V4H-4Z",
};

// Append an element. Text enters the page here alone, and never as markup.
function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent.namespaceURI === SVG;
  const element = drawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function choice(parent, title, options, chosen) {
  const select = add(add(parent, "label", {}, title), "select");
  for (const [value, text] of options) add(select, "option", { value }, text);
  select.value = chosen;
  return select;
}

// Return a function from values to pixels, with its ticks.
function scale(values, from, to, log) {
  const bend = log ? Math.log10 : Number;
  const known = values.filter((value) => value !== null).map(bend);
  const [least, most] = [Math.min(...known), Math.max(...known)];
  const margin = Math.max(0.06 * (most - least), log ? 0.3 : 0) || 0.05;
  const [low, high] = [least - margin, most + margin];
  const place = (value) => from + ((to - from) * (bend(value) - low)) / (high - low);
  const rough = ((high - low) * 42) / Math.abs(to - from);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = log ? (rough > 0.42 ? Math.ceil(rough) : 0.5) : power * [1, 2, 5, 10].find((n) => n * power >= rough);
  place.ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    place.ticks.push(log ? Number((10 ** (count * step)).toPrecision(1)) : count * step + 0);
  }
  return place;
}

function axes(holder, height, titles, xs, ys, log = false) {
  const width = holder.clientWidth;
  const svg = add(holder, "svg", { width, height, role: "group", "aria-label": `${titles[1]} against ${titles[0]}` });
  const box = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
  const [x, y] = [scale(xs, box.left, box.right, log), scale(ys, box.bottom, box.top)];
  const line = (kind, x1, y1, x2, y2) => add(svg, "line", { class: kind, x1, y1, x2, y2 });
  const short = (value) => value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 4 });
  for (const tick of x.ticks) {
    line("grid", x(tick), box.top, x(tick), box.bottom);
    add(svg, "text", { class: "middle", x: x(tick), y: box.bottom + 16 }, short(tick));
  }
  for (const tick of y.ticks) {
    line("grid", box.left, y(tick), box.right, y(tick));
    add(svg, "text", { class: "end", x: box.left - 6, y: y(tick) + 4 }, short(tick));
  }
  add(svg, "text", { class: "middle", x: (box.left + box.right) / 2, y: height - 6 }, titles[0]);
  add(svg, "text", { class: "middle", transform: `translate(12,${box.bottom / 2}) rotate(-90)` }, titles[1]);
  return { svg, box, x, y, line };
}

function dot(parent, kind, x, y, title) {
  const mark = add(parent, "path", { class: `dot ${kind}`, d: SHAPES[kind], transform: `translate(${x},${y})` });
  add(mark, "title", {}, title);
}

// Write a name beside its dot, unless every side is taken.
function nameBeside(parent, text, x, y, box, taken) {
  const label = add(parent, "text", {}, text);
  const width = label.getComputedTextLength();
  const [after, before, centred] = [x + 8, x - 8 - width, x - width / 2];
  const places = [[after, y], [before, y], [centred, y - 13], [centred, y + 13]];
  for (const rise of [-9, 9]) places.push([after - 2, y + rise], [before + 2, y + rise]);
  const free = places
    .map(([left, middle]) => ({ left, right: left + width, top: middle - 6, bottom: middle + 6 }))
    .filter((own) => own.left >= box.left && own.right <= box.right && own.top >= 0 && own.bottom <= box.bottom)
    .find((own) => !taken.some((o) => own.left < o.right && o.left < own.right && own.top < o.bottom && o.top < own.bottom));
  if (!free) return label.remove();
  taken.push(free);
  label.setAttribute("x", free.left);
  label.setAttribute("y", free.bottom - 2);
}

// Each kind fills its element, and returns the function that draws it into a holder.
const CHARTS = {
  cost(chart, data) {
    add(chart, "h3", {}, `Score against cost${data.tags}`);
    const known = [...data.costs.entries()].filter(([index]) => data.rows.some((row) => row.costs[index] > 0));
    const cost = choice(add(chart, "div", { class: "controls" }), "Cost", known, known[0]?.[0]);
    return (holder) => {
      const links = [...chart.parentElement.querySelectorAll("tr:not([hidden]) .name a")];
      const listed = data.rows.filter((row) => links.some((link) => link.hash === row.link));
      const rows = listed.filter((row) => row.costs[cost.value] > 0 && row.score[0] !== null);
      if (!rows.length) return add(holder, "p", {}, "No row to draw.");
      const base = data.rows.find((row) => row.label === data.baseline)?.score[0] ?? null;
      const [xs, ys] = [rows.map((row) => row.costs[cost.value]), [base, ...rows.flatMap((row) => row.score)]];
      const titles = [data.costs[cost.value], data.metric + (data.lower ? ", lower is better" : "")];
      const { svg, box, x, y, line } = axes(holder, Math.min(320 + 6 * rows.length, 520), titles, xs, ys, true);
      if (base !== null) line("guide", box.left, y(base), box.right, y(base));
      const places = rows.map((row, index) => [x(xs[index]), y(row.score[0])]);
      const taken = places.map(([a, b]) => ({ left: a - 5, right: a + 5, top: b - 5, bottom: b + 5 }));
      rows.forEach(({ kind, score: [, low, high] }, index) => {
        if (low !== null) line(`interval ${kind}`, places[index][0], y(low), places[index][0], y(high));
      });
      rows.forEach((row, index) => {
        const link = add(svg, "a", { href: row.link });
        dot(link, row.kind, ...places[index], `${row.label}: ${row.score[0].toFixed(data.digits)}`);
        nameBeside(link, row.label, ...places[index], box, taken);
      });
      const key = add(holder, "p", { class: "key" });
      for (const kind of new Set(rows.map((row) => row.kind))) add(key, "span", { class: kind }, kind);
      const absent = listed.length - rows.length;
      key.append(
        `Bars are 95% intervals${base === null ? "" : `, and the dashes ${data.baseline}`}. A dot opens its row.`,
        absent ? ` Not drawn, with this cost unknown or zero: ${absent} of ${listed.length} rows.` : "",
      );
    };
  },

  pair(chart, data) {
    add(chart, "h3", {}, `Two models, subject by subject${data.tags}`);
    const controls = add(chart, "div", { class: "controls" });
    const first = choice(controls, "Compare", data.labels.entries(), 0);
    const second = choice(controls, "with", data.labels.entries(), Math.max(data.labels.indexOf(data.baseline), 1));
    return (holder) => {
      const [i, j] = [Number(first.value), Number(second.value)];
      const [a, b] = [data.labels[i], data.labels[j]];
      const rows = data.subjects
        .map((subject, index) => [subject, data.scores[i][index], data.scores[j][index]])
        .filter((row) => !row.includes(null));
      if (i === j || !rows.length) return add(holder, "p", {}, "Choose two different models that have scores.");
      const test = data.tests[[Math.min(i, j), Math.max(i, j)]];
      const count = (sign) => rows.filter(([, own, other]) => sign * (data.lower ? other - own : own - other) > 0).length;
      const p = test[2] && `, p ${test[2].replace(/^(?=\d)/, "= ").replace("<", "< ")}`;
      add(holder, "p", { role: "status" },
        `${a} minus ${b}: ${test[Number(i > j)]}${p}. The first is better in ${count(1)} of ${rows.length} subjects, and worse in ${count(-1)}.`);
      const all = rows.flatMap((row) => row.slice(1));
      const { svg, x, y, line } = axes(holder, Math.min(holder.clientWidth, 420), [b, a].map((name) => `${data.metric}, ${name}`), all, all);
      const [low, high] = [Math.min(...all), Math.max(...all)];
      line("guide", x(low), y(low), x(high), y(high));
      for (const [subject, own, other] of rows) dot(svg, "network", x(other), y(own), `Subject ${subject}`);
      add(holder, "p", { class: "key" }, `A dot is a subject. ${data.lower ? "Below" : "Above"} the dashes, ${a} is better.`);

      const details = add(holder, "details");
      add(details, "summary", {}, "Each subject");
      const table = add(add(details, "div", { class: "scroll" }), "table");
      const head = table.createTHead().insertRow();
      ["Subject", a, b, "Difference"].forEach((name, index) => {
        add(add(head, "th", { scope: "col", class: index ? "number" : "" }), "button", { type: "button" }, name);
      });
      const body = table.createTBody();
      for (const [subject, own, other] of rows) {
        const row = body.insertRow();
        add(row, "td", {}, subject);
        for (const value of [own, other, own - other]) add(row, "td", { class: "number", "data-value": value }, value.toFixed(data.digits));
      }
    };
  },

  lines(chart, data) {
    add(chart, "h4", {}, data.title);
    return (holder) => {
      const lines = Object.entries(data.lines);
      if (!lines.length) return add(holder, "p", {}, "None was logged.");
      const [xs, ys] = [0, 1].map((axis) => lines.flatMap(([, values]) => values[axis]));
      const { svg, x, y } = axes(holder, 240, [data.x, data.y], xs, ys);
      const key = add(holder, "p", { class: "key" });
      lines.forEach(([name, [across, up]], index) => {
        const points = across.flatMap((value, at) => (up[at] === null ? [] : [[x(value), y(up[at])]]));
        const kind = index ? "dashed" : "solid";
        add(svg, "polyline", { class: kind, points: points.join(" ") });
        if (!index && points.length <= 10) for (const point of points) dot(svg, "network", ...point, name);
        add(key, "span", { class: kind }, name);
      });
    };
  },
};

for (const chart of document.querySelectorAll(".chart")) {
  const draw = CHARTS[chart.classList[1]](chart, JSON.parse(chart.dataset.chart));
  const holder = add(chart, "div");
  let width = 0;
  const redraw = () => {
    const open = holder.querySelector("details")?.open;
    holder.replaceChildren();
    if ((width = holder.clientWidth)) draw(holder);
    if (open) holder.querySelector("details")?.setAttribute("open", "");
  };
  redraw();
  chart.addEventListener("change", redraw);
  // A chart that is folded away has no width until it is opened.
  new ResizeObserver(() => holder.clientWidth !== width && requestAnimationFrame(redraw)).observe(holder);
}

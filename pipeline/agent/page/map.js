// The map: the cities while they are chosen, then the route, and on request one city's hotel and sights.

import { outlines } from "./api.js";
import { button, el, set, svg } from "./dom.js";
import { beside, countriesPath, greatCircle, pathOf, project, unwrapped } from "./geo.js";
import { titleOf } from "./items.js";
import { pinsOf } from "./pins.js";

const WORLD = [[-135, 64], [160, -42]];
const MARGIN = 46;
const LEAST_SPAN = { alone: 44, route: 6, city: 0.02 };
const RINGS_KM = [0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 500];
const KM_PER_DEGREE = 111.2;

/** Cuts the globe at the widest gap between the places, so that they lie close together. */
function gathered(points) {
  const sorted = points.map(([lon]) => lon).sort((one, other) => one - other);
  const gaps = sorted.map((lon, index) => (sorted[index + 1] ?? sorted[0] + 360) - lon);
  const widest = gaps.indexOf(Math.max(...gaps));
  const middle = sorted[widest] + gaps[widest] / 2 - 180;
  return points.map(([lon, lat]) => [beside(lon, middle), lat]);
}

/** Rings at round distances from a city's centre. The outlines of countries are too coarse for a city. */
function rings([x, y], kmPerPixel, reach) {
  const step = RINGS_KM.find((km) => km / kmPerPixel > reach / 3) ?? RINGS_KM.at(-1);
  return [1, 2, 3].flatMap((count) => {
    const r = (count * step) / kmPerPixel;
    return [svg("circle", { class: "ring", cx: x, cy: y, r }), svg("text", { class: "distance", x: x - r * 0.94, y: y + r * 0.34 }, `${count * step} km`)];
  });
}

export class TripMap {
  #stops = [];
  #legs = null;
  #inCity = false;
  #views = el("div", { class: "views", role: "group", "aria-label": "Show on the map" });
  #land = svg("path", { id: "land" });
  #world = svg("g", { class: "land" }, svg("defs", {}, this.#land));
  #overlay = svg("g");
  #image = svg("svg", { role: "img" }, this.#world, this.#overlay);

  constructor(container) {
    this.container = container;
    this.#world.append(...[-2, -1, 0, 1, 2].map((turn) => svg("use", { href: "#land", x: 360 * turn })));
    container.append(this.#image, this.#views);
    new ResizeObserver(() => this.#draw()).observe(container);
    outlines().then((world) => this.#land.setAttribute("d", countriesPath(world)), () => {});
  }

  /** A stop has a name, lat, lon and `mark`. With `legs`, the type of each, the stops are joined in order. */
  show(stops, legs = null, items = []) {
    const cities = stops.filter(({ mark }) => mark).map(({ name, lat, lon }) => {
      const here = items.filter((item) => item.city === name && item.lat != null).map((item) => ({ ...item, name: titleOf(item) }));
      return here.length > 0 && [name, () => this.#look([...here, { name: `Centre of ${name}`, lat, lon }], null, true)];
    });
    const views = [["Whole trip", () => this.#look(stops, legs, false)], ...cities.filter(Boolean)];
    const buttons = views.map(([name, look], index) => {
      const pick = () => {
        buttons.forEach((one, at) => one.setAttribute("aria-pressed", at === index));
        look();
      };
      return button(name, pick);
    });
    this.#views.replaceChildren(...buttons);
    this.#views.hidden = views.length < 2;
    buttons[0].click();
  }

  #look(stops, legs, inCity) {
    const located = stops.filter((stop) => stop.lat != null);
    [this.#stops, this.#legs, this.#inCity] = [located, located.length === stops.length ? legs : null, inCity];
    this.container.classList.toggle("in-city", inCity);
    this.#draw();
  }

  #draw() {
    const [width, height] = [this.#image.clientWidth, this.#image.clientHeight];
    const given = this.#stops.map(({ lon, lat }) => [lon, lat]);
    const points = this.#legs ? unwrapped(given) : given.length ? gathered(given) : [];
    const lines = (this.#legs ?? []).map((_, index) => greatCircle(points[index], points[index + 1]));
    const extent = (points.length ? [...points, ...lines.flat()] : WORLD).map(project);
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => [Math.min, Math.max].map((pick) => pick(...extent.map((at) => at[axis]))));
    const least = LEAST_SPAN[this.#inCity ? "city" : points.length === 1 ? "alone" : "route"];
    const margin = points.length ? 2 * MARGIN : 0;
    const zoom = Math.min((width - margin) / Math.max(right - left, least), (height - margin) / Math.max(bottom - top, least));
    const shift = [width / 2 - (zoom * (left + right)) / 2, height / 2 - (zoom * (top + bottom)) / 2];
    const onScreen = (point) => project(point).map((value, axis) => value * zoom + shift[axis]);

    const everyMarker = points.map(onScreen).map(([x, y], index) => ({ ...this.#stops[index], x, y }));
    const markers = everyMarker.filter((one, index) => everyMarker.findIndex(({ name, x, y }) => name === one.name && Math.hypot(x - one.x, y - one.y) < 1) === index);
    const centre = this.#inCity && markers.find(({ kind }) => !kind);
    this.#image.setAttribute("viewBox", `0 0 ${width} ${height}`);
    set(this.#image, { "aria-label": this.#description() });
    this.#world.setAttribute("transform", `translate(${shift}) scale(${zoom})`);
    this.#overlay.replaceChildren(
      ...(centre ? rings([centre.x, centre.y], (KM_PER_DEGREE * Math.cos((centre.lat * Math.PI) / 180)) / zoom, height / 1.5) : []),
      ...lines.map((line, index) => svg("path", { class: this.#legs[index] === "plane" ? "leg flown" : "leg", d: pathOf(line.map(onScreen)) })),
      ...pinsOf(markers, width),
    );
  }

  #description() {
    const names = this.#stops.map(({ name }) => name);
    if (this.#legs) return `Map of the route: ${names.join(" to ")}`;
    return names.length ? `Map with ${names.join(", ")}` : "Map of the world";
  }
}

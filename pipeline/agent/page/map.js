// The map: the cities while they are chosen, and then the route.

import { outlines } from "./api.js";
import { svg } from "./dom.js";
import { beside, countriesPath, greatCircle, pathOf, project, unwrapped } from "./geo.js";

const WORLD = [[-135, 64], [160, -42]];
const MARGIN = 46;
const LEAST_SPAN = 11;
const LETTER_WIDTH = 7.4;

/** Cuts the globe at the widest gap between the places, so that they lie close together. */
function gathered(points) {
  const sorted = points.map(([lon]) => lon).sort((one, other) => one - other);
  const gaps = sorted.map((lon, index) => (sorted[index + 1] ?? sorted[0] + 360) - lon);
  const widest = gaps.indexOf(Math.max(...gaps));
  const middle = sorted[widest] + gaps[widest] / 2 - 180;
  return points.map(([lon, lat]) => [beside(lon, middle), lat]);
}

/** Puts each name on the first side of its marker that is free, or leaves it out. */
function placeLabels(markers, width) {
  const taken = markers.map(({ x, y }) => [x - 11, y - 11, x + 11, y + 11]);
  const clash = (one) => taken.some((other) => one[0] < other[2] && other[0] < one[2] && one[1] < other[3] && other[1] < one[3]);
  return markers.map(({ x, y, name }) => {
    const length = name.length * LETTER_WIDTH;
    const sides = [[x + 15, y], [x - 15 - length, y], [x - length / 2, y - 22], [x - length / 2, y + 22]];
    const boxes = sides.map(([left, middle]) => [left, middle - 8, left + length, middle + 8]);
    const box = boxes.find((one) => one[0] > 0 && one[2] < width && !clash(one));
    if (box) taken.push(box);
    return box && svg("text", { class: "name", x: (box[0] + box[2]) / 2, y: box[1] + 12.5 }, name);
  });
}

export class TripMap {
  #stops = [];
  #legs = null;
  #land = svg("path", { id: "land" });
  #world = svg("g", { class: "land" }, svg("defs", {}, this.#land));
  #overlay = svg("g");
  #image = svg("svg", { role: "img" }, this.#world, this.#overlay);

  constructor(container) {
    this.container = container;
    this.#world.append(...[-2, -1, 0, 1, 2].map((turn) => svg("use", { href: "#land", x: 360 * turn })));
    container.append(this.#image);
    new ResizeObserver(() => this.#draw()).observe(container);
    outlines().then((world) => this.#land.setAttribute("d", countriesPath(world)), () => {});
  }

  /** A stop has a name, lat, lon and `mark`. With `legs`, the type of each, the stops are joined in order. */
  show(stops, legs = null) {
    const located = stops.filter((stop) => stop.lat != null);
    [this.#stops, this.#legs] = [located, located.length === stops.length ? legs : null];
    this.#draw();
  }

  #draw() {
    const [width, height] = [this.container.clientWidth, this.container.clientHeight];
    const given = this.#stops.map(({ lon, lat }) => [lon, lat]);
    const points = this.#legs ? unwrapped(given) : given.length ? gathered(given) : [];
    const lines = (this.#legs ?? []).map((_, index) => greatCircle(points[index], points[index + 1]));
    const extent = (points.length ? [...points, ...lines.flat()] : WORLD).map(project);
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => [Math.min, Math.max].map((pick) => pick(...extent.map((at) => at[axis]))));
    const least = points.length === 1 ? 4 * LEAST_SPAN : LEAST_SPAN;
    const margin = points.length ? 2 * MARGIN : 0;
    const zoom = Math.min((width - margin) / Math.max(right - left, least), (height - margin) / Math.max(bottom - top, least));
    const shift = [width / 2 - (zoom * (left + right)) / 2, height / 2 - (zoom * (top + bottom)) / 2];
    const onScreen = (point) => project(point).map((value, axis) => value * zoom + shift[axis]);

    const everyMarker = points.map(onScreen).map(([x, y], index) => ({ ...this.#stops[index], x, y }));
    const markers = everyMarker.filter((one, index) => everyMarker.findIndex(({ x, y }) => x === one.x && y === one.y) === index);
    this.#image.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.#image.setAttribute("aria-label", this.#description());
    this.#world.setAttribute("transform", `translate(${shift}) scale(${zoom})`);
    this.#overlay.replaceChildren(
      ...lines.map((line, index) => svg("path", { class: this.#legs[index] === "plane" ? "leg flown" : "leg", d: pathOf(line.map(onScreen)) })),
      ...markers.map(({ x, y, mark }) =>
        svg("g", { class: mark ? "stop" : "stop home", transform: `translate(${x} ${y})` }, svg("circle", { r: mark ? 11 : 7 }), svg("text", { y: 4.2 }, mark)),
      ),
      ...placeLabels(markers, width).filter(Boolean),
    );
  }

  #description() {
    const names = this.#stops.map(({ name }) => name);
    if (this.#legs) return `Map of the route: ${names.join(" to ")}`;
    return names.length ? `Map with ${names.join(", ")}` : "Map of the world";
  }
}

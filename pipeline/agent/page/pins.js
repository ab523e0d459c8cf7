// Pins and their names, placed so that none hides another.

import { iconPath, svg } from "./dom.js";

const LETTER_WIDTH = 7.9;
const APART = 25;
const PUSHES = 60;

/** Pushes pins apart. Each remembers where it belongs. */
function spread(markers) {
  const pins = markers.map((marker) => ({ ...marker, home: [marker.x, marker.y] }));
  for (let round = 0; round < PUSHES; round++) {
    pins.forEach((one, index) => {
      for (const other of pins.slice(0, index)) {
        const gap = Math.hypot(one.x - other.x, one.y - other.y);
        if (gap >= APART) continue;
        const angle = gap ? Math.atan2(one.y - other.y, one.x - other.x) : index;
        const [dx, dy] = [Math.cos(angle), Math.sin(angle)].map((part) => (part * (APART - gap)) / 2);
        [one.x, one.y, other.x, other.y] = [one.x + dx, one.y + dy, other.x - dx, other.y - dy];
      }
    });
  }
  return pins;
}

/** Puts each name on the first side of its pin that is free, or leaves it out. */
function names(pins, width) {
  const taken = pins.map(({ x, y }) => [x - 11, y - 11, x + 11, y + 11]);
  const clash = (one) => taken.some((other) => one[0] < other[2] && other[0] < one[2] && one[1] < other[3] && other[1] < one[3]);
  return pins.map(({ x, y, name }) => {
    const length = name.length * LETTER_WIDTH;
    const centred = Math.max(1, Math.min(x - length / 2, width - length - 1));
    const sides = [[x + 15, y], [x - 15 - length, y], [centred, y - 22], [centred, y + 22]];
    const boxes = sides.map(([left, middle]) => [left, middle - 8, left + length, middle + 8]);
    const box = boxes.find((one) => one[0] > 0 && one[2] < width && !clash(one));
    if (box) taken.push(box);
    return box && svg("text", { class: "name", x: (box[0] + box[2]) / 2, y: box[1] + 12.5 }, name);
  });
}

function pin({ x, y, name, mark, kind }) {
  const sign = kind ? svg("svg", { x: -7, y: -7, width: 14, height: 14, viewBox: "0 0 24 24", class: "sign" }, iconPath(kind)) : svg("text", { y: 4.2 }, mark);
  const round = svg("circle", { r: mark || kind ? 11 : 7 });
  return svg("g", { class: `stop ${kind ?? (mark ? "" : "home")}`, transform: `translate(${x} ${y})` }, svg("title", {}, name), round, sign);
}

/** A marker has x, y and a name; and a `mark` for a visit, or the `kind` of an item. */
export function pinsOf(markers, width) {
  const pins = spread(markers);
  const stems = pins.map(({ x, y, home }) => svg("path", { class: "stem", d: `M${home}L${x},${y}` }));
  return [...stems, ...pins.map(pin), ...names(pins, width).filter(Boolean)];
}

// Mercator coordinates, in degrees of longitude. Longitudes may run past ±180, so a line can cross the date line.

const RADIANS = Math.PI / 180;
const POLAR = 84;

export function project([lon, lat]) {
  const clamped = Math.max(-POLAR, Math.min(POLAR, lat));
  return [lon, -Math.log(Math.tan(Math.PI / 4 + (clamped * RADIANS) / 2)) / RADIANS];
}

/** The same meridian, within half a turn of `near`. */
export const beside = (lon, near) => lon + 360 * Math.round((near - lon) / 360);

export function unwrapped(points) {
  let last = points[0]?.[0];
  return points.map(([lon, lat]) => [(last = beside(lon, last)), lat]);
}

export function greatCircle(from, to, steps = 32) {
  const vector = ([lon, lat]) => {
    const flat = Math.cos(lat * RADIANS);
    return [flat * Math.cos(lon * RADIANS), flat * Math.sin(lon * RADIANS), Math.sin(lat * RADIANS)];
  };
  const [start, end] = [vector(from), vector(to)];
  const between = Array.from({ length: steps - 1 }, (_, step) => {
    const [x, y, z] = start.map((value, axis) => value + ((end[axis] - value) * (step + 1)) / steps);
    return [Math.atan2(y, x) / RADIANS, Math.atan2(z, Math.hypot(x, y)) / RADIANS];
  });
  return unwrapped([from, ...between, to]);
}

export const pathOf = (points, digits = 1) => `M${points.map((point) => point.map((value) => value.toFixed(digits))).join("L")}`;

/** All countries but Antarctica, from TopoJSON, as one SVG path. */
export function countriesPath({ arcs, objects, transform: { scale, translate } }) {
  const lines = arcs.map((arc) => {
    const at = [0, 0];
    return arc.map((step) => step.map((delta, axis) => (at[axis] += delta) * scale[axis] + translate[axis]));
  });
  const line = (index) => (index < 0 ? [...lines[~index]].reverse() : lines[index]);
  return objects.countries.geometries
    .filter(({ properties }) => properties.name !== "Antarctica")
    .flatMap((shape) => (shape.type === "Polygon" ? shape.arcs : shape.arcs.flat()))
    .map((ring) => `${pathOf(unwrapped(ring.flatMap(line)).map(project), 3)}Z`)
    .join("");
}

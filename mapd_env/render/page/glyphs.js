// Canvases, and the small pictures that are stamped on them.

const FONT = "system-ui, sans-serif";

function newCanvas(width, height) {
  return Object.assign(document.createElement("canvas"), { width, height });
}

// Give a canvas one pixel for each of the screen's, at a height in CSS pixels.
function fitCanvas(canvas, height) {
  canvas.style.height = `${height}px`;
  canvas.width = Math.max(1, Math.round(canvas.clientWidth * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(height * devicePixelRatio));
}

function drawLayers(canvas, layers, unit, tint) {
  const pen = canvas.getContext("2d");
  const colour = (name) => (name === "tint" ? tint : name);
  for (const [shape, size, fill, edge, stroke, dx, dy] of layers) {
    const [x, y, radius] = [
      canvas.width / 2 + dx * unit,
      canvas.height / 2 + dy * unit,
      (size * unit) / 2,
    ];
    const corners = SHAPES[shape];
    pen.beginPath();
    if (!corners.length) pen.arc(x, y, radius, 0, 2 * Math.PI);
    for (let i = 0; i < corners.length; i += 2)
      pen.lineTo(x + corners[i] * radius, y + corners[i + 1] * radius);
    pen.closePath();
    if (fill) {
      pen.fillStyle = colour(fill);
      pen.fill();
    }
    if (edge) {
      pen.strokeStyle = colour(edge);
      pen.lineWidth = stroke * unit;
      pen.stroke();
    }
  }
  return canvas;
}

// One picture of a stack of [kind, tint] pairs, for cells of `unit` pixels.
function glyph(stack, unit) {
  const layers = stack.flatMap(([kind]) => LOOKS[kind].layers);
  const reaches = layers.map(
    ([, size, , , stroke, x, y]) => Math.max(Math.abs(x), Math.abs(y)) + (size + stroke) / 2,
  );
  const side = 2 * Math.ceil(Math.max(...reaches) * unit);
  const canvas = newCanvas(side, side);
  for (const [kind, tint] of stack) drawLayers(canvas, LOOKS[kind].layers, unit, tint);
  return canvas;
}

function legendEntry([label, layers]) {
  const entry = document.createElement("span");
  const unit = 36 / Math.max(1, ...layers.map((layer) => layer[1]));
  entry.append(drawLayers(newCanvas(44, 44), layers, unit), label);
  return entry;
}

function rgb(colour) {
  return [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
}

function heatColour(share) {
  const place = share * (HEAT_COLOURS.length - 1);
  const [low, high] = [Math.floor(place), Math.ceil(place)].map((index) =>
    rgb(HEAT_COLOURS[index]),
  );
  return low.map((channel, i) => channel + (place % 1) * (high[i] - channel));
}

// The floor at one pixel a cell, shaded by `counts` if they are given.
function groundImage({ ground, width, height }, counts, most) {
  const colours = Object.fromEntries(
    Object.entries(GROUND).map(([letter, [colour]]) => [letter, rgb(colour)]),
  );
  const pixels = new ImageData(width, height);
  pixels.data.fill(255);
  [...ground.join("")].forEach((letter, cell) => {
    const plain = counts && !"@xsg".includes(letter); // no other colour may be taken for a count
    pixels.data.set(
      counts?.[cell]
        ? heatColour(counts[cell] / most)
        : (!plain && colours[letter]) || colours["."],
      4 * cell,
    );
  });
  const canvas = newCanvas(width, height);
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas;
}

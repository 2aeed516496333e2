// The floor of one episode. Lengths are in the canvas's pixels.

// The least cells, in CSS pixels, with room for a robot's number, a pile's, and the floor's pattern
const [NUMBERED, PILED, TINY] = [20, 16, 5];
const STAGE_MARGIN = 8;

class Stage {
  constructor(canvas, episode) {
    this.canvas = canvas;
    this.episode = episode;
    this.pen = canvas.getContext("2d", { alpha: false });
    this.followed = NONE;
    this.sprites = new Map();
    this.shade("", 0);
  }

  shade(heat, most) {
    this.heat = heat;
    this.layers = { floor: {}, stocked: {} };
    this.ground = groundImage(this.episode, this.episode.heat[heat], most);
  }

  resize(tallest) {
    const { width, height } = this.episode;
    const cell = Math.min(
      (this.canvas.clientWidth - 2 * STAGE_MARGIN) / width,
      tallest / height,
      56,
    );
    this.fitted = Math.max(cell, 0.01) * devicePixelRatio;
    fitCanvas(this.canvas, Math.max(Math.ceil(cell * height) + 2 * STAGE_MARGIN, 200));
  }

  // `view` has the zoom, and the point in the middle as shares of the floor's width and height.
  aim(view) {
    const { canvas, episode } = this;
    const cell = this.fitted * view.zoom;
    if (cell !== this.cell) this.sprites.clear();
    this.cell = cell;
    this.bulk = episode.sparse
      ? Math.max(cell, TINY * devicePixelRatio, Math.min(1.5 * cell, 26 * devicePixelRatio))
      : cell;
    const edge = (room, length, share) => {
      const margin = STAGE_MARGIN * devicePixelRatio;
      if (length <= room - 2 * margin) return (room - length) / 2;
      return Math.min(margin, Math.max(room - length - margin, room / 2 - share * length));
    };
    this.left = edge(canvas.width, episode.width * cell, view.x);
    this.top = edge(canvas.height, episode.height * cell, view.y);
  }

  // The point of the floor, as shares of its size, under a pixel.
  shareAt(x, y) {
    const { width, height } = this.episode;
    return { x: (x - this.left) / this.cell / width, y: (y - this.top) / this.cell / height };
  }

  centre([row, column]) {
    return [this.left + (column + 0.5) * this.cell, this.top + (row + 0.5) * this.cell];
  }

  cellCentre(cell) {
    return this.centre(this.episode.place(cell));
  }

  cellAt(x, y) {
    const share = this.shareAt(x, y);
    if (Math.min(share.x, share.y) < 0 || Math.max(share.x, share.y) >= 1) return NONE;
    const { width, height } = this.episode;
    return Math.floor(share.y * height) * width + Math.floor(share.x * width);
  }

  robotsAt(x, y) {
    const distances = this.robots.map(([rx, ry]) => Math.hypot(rx - x, ry - y));
    const least = distances.reduce(
      (a, b) => Math.min(a, b),
      Math.max(this.bulk / 2, 4 * devicePixelRatio),
    );
    return distances.flatMap((distance, robot) => (distance === least ? [robot] : []));
  }

  inSight([x, y]) {
    return (
      x > -this.bulk &&
      y > -this.bulk &&
      x < this.canvas.width + this.bulk &&
      y < this.canvas.height + this.bulk
    );
  }

  draw({ lines, bare, pointer }) {
    const { episode, pen } = this;
    this.robots = episode.paths.map((_, robot) => this.centre(episode.position(robot)));
    const picked = [this.followed, ...(pointer ? this.robotsAt(...pointer) : [])].filter(
      (robot) => robot !== NONE,
    );
    const crowded = !episode.showsTrails; // then items go under the lines, to be drawn once a tick
    this.drawBackdrop(bare, crowded);
    if (bare) return;
    if (!crowded) this.drawTrails();
    for (const robot of picked) this.drawRoute(robot);
    for (const mark of episode.seen) {
      if (isLine(mark.kind) && (lines || picked.includes(mark.robot))) {
        this.stroke(
          [this.robots[mark.robot], this.cellCentre(mark.cell)],
          `${episode.tint(mark)}90`,
          1.4 * devicePixelRatio,
        );
      }
    }
    if (!crowded) this.drawItems(pen);
    for (const robot of episode.stacking)
      this.stamp(pen, episode.worn[robot], this.robots[robot], this.bulk);
    if (episode.charge) this.drawCharge();
    if (this.bulk >= PILED * devicePixelRatio) this.writeNumbers();
  }

  // What holds still between frames is kept in two layers: the floor, and the floor with its items.
  drawBackdrop(bare, withItems) {
    const view = [this.cell, this.left, this.top, this.canvas.width, this.canvas.height].join();
    const { floor, stocked } = this.layers;
    this.refresh(floor, view, (pen) => this.drawGround(pen));
    if (bare || !withItems) return this.pen.drawImage(floor.canvas, 0, 0);
    this.refresh(stocked, `${view} ${this.episode.tick}`, (pen) => {
      pen.drawImage(floor.canvas, 0, 0);
      this.drawItems(pen);
    });
    this.pen.drawImage(stocked.canvas, 0, 0);
  }

  refresh(layer, key, paint) {
    if (layer.key === key) return;
    layer.key = key;
    const { width, height } = this.canvas;
    if (layer.canvas?.width !== width || layer.canvas.height !== height)
      layer.canvas = newCanvas(width, height);
    paint(layer.canvas.getContext("2d", { alpha: false }));
  }

  drawGround(pen) {
    const { canvas, cell, left, top, episode } = this;
    const { width, height } = episode;
    const tiny = cell < TINY * devicePixelRatio;
    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.imageSmoothingEnabled = tiny;
    pen.globalAlpha = tiny && !this.heat ? 0.35 : 1; // or the floor's pattern would drown the robots
    pen.drawImage(this.ground, left, top, width * cell, height * cell);
    pen.globalAlpha = 1;
    if (cell >= 8 * devicePixelRatio) {
      pen.fillStyle = "#0000000d";
      for (let row = 1; row < height; row++)
        pen.fillRect(left, Math.round(top + row * cell), width * cell, 1);
      for (let column = 1; column < width; column++)
        pen.fillRect(Math.round(left + column * cell), top, 1, height * cell);
    }
    pen.strokeStyle = "#a3adb8";
    pen.strokeRect(left, top, width * cell, height * cell);
    for (const mark of episode.lying) {
      if (mark.kind < MARK.FETCH) this.stamp(pen, [mark], this.cellCentre(mark.cell), cell);
    }
  }

  drawItems(pen) {
    const tiny = this.bulk < 1.5 * TINY * devicePixelRatio;
    const drawn = new Set();
    for (const mark of this.episode.lying) {
      const key = mark.cell * LOOKS.length + mark.kind;
      if (mark.kind < MARK.FETCH || drawn.has(key) || (tiny && mark.kind === MARK.GOAL)) continue;
      drawn.add(key);
      this.stamp(pen, [mark], this.cellCentre(mark.cell), this.bulk);
    }
  }

  stamp(pen, marks, point, unit) {
    if (!this.inSight(point)) return;
    const { episode, sprites } = this;
    if (!marks.look) marks.look = marks.map((mark) => mark.kind + episode.tint(mark)).join(); // kept for the tick
    if (!sprites.has(marks.look))
      sprites.set(
        marks.look,
        glyph(
          marks.map((mark) => [mark.kind, episode.tint(mark)]),
          unit,
        ),
      );
    const sprite = sprites.get(marks.look);
    pen.drawImage(
      sprite,
      Math.round(point[0] - sprite.width / 2),
      Math.round(point[1] - sprite.height / 2),
    );
  }

  stroke(points, colour, width) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    pen.beginPath();
    for (const point of points) pen.lineTo(...point);
    pen.stroke();
  }

  route(robot, first, last) {
    return Array.from(this.episode.paths[robot].subarray(first, last + 1), (cell) =>
      this.cellCentre(cell),
    );
  }

  drawTrails() {
    const { tick } = this.episode;
    this.robots.forEach((point, robot) => {
      if (!this.inSight(point)) return;
      const trail = this.route(robot, Math.max(tick - TRAIL_TICKS, 0), tick);
      this.stroke([...trail, point], `${COLOURS.slate}38`, 0.22 * this.bulk);
    });
  }

  // A halo, and the way that the robot will take to its next stop.
  drawRoute(robot) {
    const { episode, pen } = this;
    const job = episode.seen.find((mark) => mark.robot === robot && isLine(mark.kind));
    const ahead = job ? this.route(robot, episode.tick + 1, job.end) : [];
    this.stroke([this.robots[robot], ...ahead], "#00b894b0", Math.max(0.25 * this.bulk, 2));
    pen.fillStyle = "#00b89470";
    pen.beginPath();
    pen.arc(...this.robots[robot], Math.max(0.8 * this.bulk, 8), 0, 2 * Math.PI);
    pen.fill();
  }

  drawCharge() {
    const { pen, bulk, episode } = this;
    Object.assign(pen, { strokeStyle: COLOURS.ink, lineWidth: bulk / 40 });
    this.robots.forEach(([x, y], robot) => {
      const level = episode.charge[robot][episode.tick];
      const top = y + episode.chargeDrop * bulk;
      const bar = (share) => [x - 0.42 * bulk, top, 0.84 * bulk * share, 0.17 * bulk];
      pen.fillStyle = "#fff";
      pen.fillRect(...bar(1));
      pen.fillStyle = CHARGE_COLOURS.find(([limit]) => level <= limit)[1];
      pen.fillRect(...bar(level / 100));
      pen.strokeRect(...bar(1));
    });
  }

  // Each robot's number, and the height of each pile.
  writeNumbers() {
    const { pen, bulk, episode } = this;
    const shown = new Map(episode.stacking.map((robot) => [String(this.robots[robot]), robot]));
    const piles = new Map();
    const down = [];
    for (const { kind, robot, cell } of episode.seen) {
      if (kind === MARK.DOWN) down.push(String(this.robots[robot]));
      const offset = LOOKS[kind].counter;
      if (!offset) continue;
      const [x, y] = cell === NONE ? this.robots[robot] : this.cellCentre(cell);
      if ((shown.get(String([x, y])) ?? NONE) !== robot) continue; // it lies under a robot
      const point = [x + offset[0] * bulk, y + offset[1] * bulk];
      piles.set(String(point), [(piles.get(String(point))?.[0] ?? 0) + 1, point]);
    }
    for (const point of down) shown.delete(point);
    const write = (numbers, colour, size) => {
      Object.assign(pen, {
        fillStyle: colour,
        font: `bold ${size * bulk}px ${FONT}`,
        textAlign: "center",
        textBaseline: "middle",
      });
      for (const [number, [x, y]] of numbers) {
        if (this.inSight([x, y])) pen.fillText(number, x, y + 0.02 * bulk, 1.7 * size * bulk);
      }
    };
    if (bulk >= NUMBERED * devicePixelRatio)
      write(
        [...shown.values()].map((robot) => [robot, this.robots[robot]]),
        "#fff",
        0.38,
      );
    write(
      [...piles.values()].filter(([height]) => height > 1),
      COLOURS.ink,
      0.34,
    );
  }
}

// The chart under a floor: the schedule where robots hand items over, else deliveries so far.
// Lengths are in CSS pixels.

const CHART = { left: 52, right: 22, top: 20, bottom: 18 };

// Round numbers from 0 to `most`, in at most `steps` steps.
function roundNumbers(most, steps) {
  const power = 10 ** Math.floor(Math.log10(Math.max(most / steps, 1)));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size * steps >= most);
  return Array.from({ length: Math.floor(most / step) + 1 }, (_, i) => i * step);
}

class Chart {
  // Charts side by side share their axes, which reach to `ticks` and `delivered`.
  constructor(canvas, episode, ticks, delivered) {
    Object.assign(this, {
      canvas,
      episode,
      ticks: Math.max(ticks, 1),
      delivered: Math.max(delivered, 1),
    });
  }

  x(tick) {
    return CHART.left + (tick / this.ticks) * this.width;
  }

  y(value) {
    const { schedule, paths } = this.episode;
    return (
      CHART.top +
      this.height * (schedule ? (value + 0.5) / paths.length : 1 - value / this.delivered)
    );
  }

  tickAt(x) {
    return Math.round(((x - CHART.left) / this.width) * this.ticks);
  }

  describe(x, y) {
    const tick = this.tickAt(x);
    const bar = this.episode.schedule?.find(
      ([start, end, top, height, , item]) =>
        item !== NONE &&
        start <= tick &&
        tick <= end &&
        this.y(top) <= y &&
        y <= this.y(top + height),
    );
    if (!bar) return [];
    const [start, end, top, , , item] = bar;
    return [
      `Robot ${Math.round(top)}, ticks ${start} to ${end}`,
      this.episode.sentence({ kind: MARK.CARGO, item, cell: 0 }),
    ];
  }

  resize() {
    const { canvas, episode } = this;
    this.height = episode.schedule ? Math.min(26 * episode.paths.length, 320) : 48;
    fitCanvas(canvas, this.height + CHART.top + CHART.bottom);
    this.width = canvas.clientWidth - CHART.left - CHART.right;
    this.still = newCanvas(canvas.width, canvas.height);
    const pen = this.still.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.drawAxes(pen);
    if (episode.schedule) this.drawSchedule(pen);
    else this.drawDeliveries(pen);
  }

  drawAxes(pen) {
    const { schedule, paths } = this.episode;
    Object.assign(pen, { font: `11px ${FONT}`, fillStyle: COLOURS.slate, textBaseline: "middle" });
    pen.fillText(
      schedule ? "Schedule: each robot's load, by tick" : "Items delivered, by tick",
      CHART.left,
      8,
    );
    pen.textAlign = "center";
    for (const tick of roundNumbers(this.ticks, 6))
      pen.fillText(count(tick), this.x(tick), CHART.top + this.height + 11);
    pen.textAlign = "right";
    for (const value of schedule ? roundNumbers(paths.length - 1, 16) : [0, this.delivered]) {
      pen.fillStyle = COLOURS.slate;
      pen.fillText(count(value), CHART.left - 6, this.y(value));
      pen.fillStyle = "#e4e8ec";
      if (!schedule) pen.fillRect(CHART.left, this.y(value) - 0.5, this.width, 1);
    }
  }

  drawDeliveries(pen) {
    const { deliveries, ticks } = this.episode;
    pen.moveTo(this.x(0), this.y(0));
    deliveries.forEach((tick, before) => {
      pen.lineTo(this.x(tick), this.y(before));
      pen.lineTo(this.x(tick), this.y(before + 1));
    });
    pen.lineTo(this.x(ticks), this.y(deliveries.length));
    Object.assign(pen, {
      strokeStyle: "#009e73",
      fillStyle: "#009e7322",
      lineWidth: 1.5,
      lineJoin: "round",
    });
    pen.stroke();
    pen.lineTo(this.x(ticks), this.y(0));
    pen.fill();
  }

  drawSchedule(pen) {
    const robots = this.episode.paths.length;
    pen.fillStyle = "#f1f3f5";
    for (let robot = 0; robot < robots; robot += 2)
      pen.fillRect(CHART.left, this.y(robot - 0.5), this.width, this.height / robots);
    for (const [start, end, top, height, colour] of this.episode.schedule) {
      pen.fillStyle = colour;
      pen.fillRect(
        this.x(start),
        this.y(top),
        Math.max(this.x(end) - this.x(start) - 0.5, 1),
        this.y(top + height) - this.y(top),
      );
    }
    pen.fillStyle = COLOURS.purple;
    for (const [tick, giver, receiver] of this.episode.handovers) {
      const [x, from, to] = [this.x(tick), this.y(giver), this.y(receiver)];
      const barb = to + 6 * Math.sign(from - to);
      pen.fillRect(x - 0.5, from, 1, to - from);
      pen.fill(new Path2D(`M${x} ${to} L${x - 3} ${barb} L${x + 3} ${barb} Z`));
    }
  }

  draw(time) {
    const pen = this.canvas.getContext("2d");
    pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    pen.drawImage(this.still, 0, 0);
    pen.fillStyle = COLOURS.ink;
    pen.fillRect(
      ...[this.x(time) - 0.5, CHART.top - 3, 1, this.height + 6].map(
        (length) => length * devicePixelRatio,
      ),
    );
  }
}

// An episode's data, as replay.py packs it. The constants in capitals come from there too.

const NONE = -1;

async function unpack(packed) {
  const letters = atob(packed);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return (await new Response(stream).json()).map((data) => new Episode(data));
}

function runningSum(differences) {
  let sum = 0;
  return Int32Array.from(differences, (difference) => (sum += difference));
}

const isLine = (kind) => kind >= MARK.FETCH && kind <= MARK.AWAIT;
const SIDES = ["north", "east", "south", "west"];
const count = (number) => number.toLocaleString("en");

class Episode {
  constructor(data) {
    Object.assign(this, data);
    this.height = data.ground.length;
    this.width = data.ground[0].length;
    this.deliveries = runningSum(data.deliveries);
    this.charge = data.charge?.map(runningSum);
    this.marks.start = runningSum(data.marks.start);
    this.marks.end = this.marks.start.map((start, i) => start + data.marks.end[i]);
    const step = { N: -this.width, E: 1, S: this.width, W: -1 };
    this.paths = data.moves.map((moves, robot) => {
      const path = new Int32Array(this.ticks + 1);
      path[0] = data.starts[robot];
      for (let t = 0; t < this.ticks; t++) path[t + 1] = path[t] + (step[moves[t]] ?? 0);
      return path;
    });
    const spin = { R: 1, C: 3 };
    this.headings = data.headings?.map((first, robot) => {
      const headings = new Uint8Array(this.ticks + 1).fill(first);
      for (let t = 0; t < this.ticks; t++)
        headings[t + 1] = (headings[t] + (spin[data.moves[robot][t]] ?? 0)) % 4;
      return headings;
    });
    this.seek(0);
  }

  // Go to a time, which may lie between ticks. `seen` then holds the marks in sight, bottom first.
  seek(time) {
    this.time = Math.min(time, this.ticks);
    const tick = Math.floor(this.time);
    if (tick === this.tick) return;
    this.tick = tick;
    this.seen = [];
    const { kind, start, end, robot, cell, item } = this.marks;
    for (let i = 0; i < kind.length; i++) {
      if (start[i] <= tick && tick < end[i]) {
        this.seen.push({
          kind: kind[i],
          robot: robot[i],
          cell: cell[i],
          item: item[i],
          end: end[i],
        });
      }
    }
    // What lies on cells, and for each robot the marks that move with it.
    this.lying = this.seen.filter((mark) => mark.cell !== NONE && !isLine(mark.kind));
    this.worn = this.paths.map(() => []);
    for (const mark of this.seen) if (mark.cell === NONE) this.worn[mark.robot].push(mark);
    this.headings?.forEach((headings, robot) => {
      this.worn[robot].push({ kind: MARK.FACES_NORTH + headings[tick], item: NONE });
      this.worn[robot].sort((a, b) => a.kind - b.kind);
    });
    const top = (robot) => this.worn[robot].at(-1).kind; // on a shared cell, a loaded robot is on top
    this.stacking = [...this.worn.keys()].sort((a, b) => top(a) - top(b));
  }

  place(cell) {
    return [Math.floor(cell / this.width), cell % this.width];
  }

  // A robot's [row, column], part of the way through its move.
  position(robot) {
    const path = this.paths[robot];
    const [row, column] = this.place(path[this.tick]);
    const [nextRow, nextColumn] = this.place(path[Math.min(this.tick + 1, this.ticks)]);
    const share = this.time - this.tick;
    return [row + share * (nextRow - row), column + share * (nextColumn - column)];
  }

  tint({ kind, item }) {
    const order = this.items.order?.[item];
    return order == null ? this.tints[kind] : ORDER_COLOURS[order % ORDER_COLOURS.length];
  }

  status() {
    const counts = {
      delivered: this.deliveries.findLastIndex((t) => t <= this.tick) + 1,
      carried: 0,
      waiting: 0,
    };
    for (const { kind } of this.seen) {
      const { tally } = LOOKS[kind];
      if (tally) counts[tally] = (counts[tally] ?? 0) + 1;
    }
    if (this.handovers) counts.handovers = this.handovers.filter(([t]) => t <= this.tick).length;
    const parts = Object.entries(counts).map(([name, number]) => `${name} ${count(number)}`);
    if (this.tick === this.ticks)
      parts.unshift(`${this.outcome || "ended"} at ${count(this.ticks)}`);
    return parts.join(" · ");
  }

  sentence({ kind, item, cell }) {
    const number = this.items.order?.[item];
    const deadline = this.items.deadline?.[item];
    const order = number == null ? "" : `order ${this.orderNames[number] ?? number}`;
    const notes = [order, deadline == null ? "" : `due ${deadline}`].filter(Boolean).join(", ");
    const words = {
      order,
      item: notes ? `item ${item} (${notes})` : `item ${item}`,
      cell: `(${this.place(cell).join(", ")})`,
    };
    return LOOKS[kind].says.replace(/\{(\w+)\}/g, (_, name) => words[name]);
  }

  sentences(wanted) {
    const lines = this.seen
      .filter((mark) => LOOKS[mark.kind].says && wanted(mark))
      .map((mark) => this.sentence(mark));
    return lines.length > 8 ? [...lines.slice(0, 7), `and ${lines.length - 7} more`] : lines;
  }

  describeRobot(robot) {
    const cell = this.paths[robot][this.tick];
    const [row, column] = this.place(cell);
    const lines = this.sentences((mark) => mark.robot === robot);
    if (!lines.length) lines.push("no job");
    if (this.charge) {
      const docked = this.ground[row][column] === "c" ? ", on a charger" : "";
      lines.push(`charge ${this.charge[robot][this.tick]}%${docked}`);
    }
    const facing = this.headings ? `, facing ${SIDES[this.headings[robot][this.tick]]}` : "";
    return [`Robot ${robot} at (${row}, ${column})${facing}`, ...lines];
  }

  describeCell(cell, heat) {
    const [row, column] = this.place(cell);
    const letter = this.ground[row][column];
    const name = { c: "charger", x: "wall" }[letter] || GROUND[letter]?.[1] || "cell";
    const lines = this.sentences((mark) => mark.cell === cell && mark.robot === NONE);
    if (heat) lines.push(`${HEAT_UNITS[heat]}: ${count(this.heat[heat][cell])}`);
    return [`${name} (${row}, ${column})`, ...lines];
  }
}

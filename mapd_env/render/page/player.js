// The <mapd-replay> element: a clock and its controls, over one panel for each episode.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class Player extends HTMLElement {
  async connectedCallback() {
    if (this.shadowRoot) return;
    this.attachShadow({ mode: "open" }).innerHTML = TEMPLATE;
    this.ui = Object.fromEntries(
      [...this.shadowRoot.querySelectorAll("[id]")].map((node) => [node.id, node]),
    );
    const episodes = await unpack(this.dataset.episodes);
    this.ticks = Math.max(...episodes.map((episode) => episode.ticks));
    this.time = 0;
    this.view = { zoom: 1, x: 0.5, y: 0.5 };
    const delivered = Math.max(...episodes.map((episode) => episode.deliveries.length));
    this.panels = episodes.map((episode) => this.addPanel(episode, delivered));
    this.addLegend(episodes);
    this.wireControls(episodes[0]);
    this.resize();
    new ResizeObserver(() => requestAnimationFrame(() => this.resize())).observe(this);
    this.toggleAttribute("ready", true);
  }

  disconnectedCallback() {
    this.playing = false;
  }

  // Pause at a tick.
  seek(tick) {
    this.time = clamp(tick, 0, this.ticks);
    this.playing = false;
    this.draw();
  }

  // For each panel, the [row, column] at which each robot was last drawn.
  positions() {
    return this.panels.map(({ stage }) =>
      stage.robots.map((point) => stage.episode.place(stage.cellAt(...point))),
    );
  }

  play() {
    if (this.time >= this.ticks) this.time = 0;
    const run = (this.playing = {}); // a loop that outlives its pause must not join the next one
    let last = performance.now();
    const advance = (now) => {
      if (this.playing !== run) return;
      const seconds = clamp((now - last) / 1000, 0, 0.25);
      last = now;
      this.time = Math.min(this.time + seconds * this.ui.speed.value, this.ticks);
      if (this.time === this.ticks) this.playing = false;
      this.draw();
      requestAnimationFrame(advance);
    };
    advance(last);
  }

  toggle() {
    if (this.playing) this.seek(Math.floor(this.time));
    else this.play();
  }

  addPanel(episode, delivered) {
    const section = this.shadowRoot
      .querySelector("template")
      .content.firstElementChild.cloneNode(true);
    this.ui.panels.append(section);
    const [title, status, floor, plot] = section.children;
    title.textContent = title.title = episode.title;
    const panel = {
      episode,
      status,
      stage: new Stage(floor, episode),
      chart: new Chart(plot, episode, this.ticks, delivered),
    };
    this.wireStage(panel.stage);
    this.wireChart(panel.chart);
    return panel;
  }

  addLegend(episodes) {
    const entries = new Map(episodes.flatMap((episode) => episode.legend));
    for (const [, , , , colour] of episodes.flatMap((episode) => episode.schedule ?? [])) {
      entries.set(`schedule: ${SCHEDULE_KEY[colour]}`, [["bar", 1, colour, "", 0, 0, 0]]);
    }
    this.ui.legend.append(...[...entries].map(legendEntry));
  }

  wireControls(episode) {
    const { ui } = this;
    ui.scrub.max = this.ticks;
    ui.speed.value = episode.ground.some((row) => row.includes("s")) ? 30 : 5; // rails are slow
    ui.lines.checked = episode.showsLines;
    ui.play.onclick = () => this.toggle();
    ui.scrub.oninput = () => this.seek(ui.scrub.valueAsNumber);
    ui.lines.onchange = ui.marks.onchange = () => this.draw();
    ui.heat.onchange = () => this.shade(ui.heat.value);
    ui.in.onclick = () => this.zoom(1.5);
    ui.out.onclick = () => this.zoom(1 / 1.5);
    ui.fit.onclick = () => this.zoom(0);
    this.shadowRoot.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (
        event.target.matches("select, button, [type=checkbox]") &&
        !(step && event.target === ui.play)
      )
        return;
      if (step) this.seek(Math.floor(this.time) + step * (event.shiftKey ? 10 : 1));
      else if (event.key === " ") this.toggle();
      else return;
      event.preventDefault();
      event.stopPropagation(); // a notebook has its own use for these keys
    });
  }

  wireStage(stage) {
    const { canvas } = stage;
    const pixel = (event) => [event.offsetX * devicePixelRatio, event.offsetY * devicePixelRatio];
    let dragged = 0;
    canvas.onpointerdown = (event) => {
      dragged = 0;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (event.buttons) dragged += Math.hypot(event.movementX, event.movementY);
      if (event.buttons && dragged > 3) {
        const [dx, dy] = [event.movementX * devicePixelRatio, event.movementY * devicePixelRatio];
        for (const panel of this.panels) panel.stage.followed = NONE;
        Object.assign(this.view, stage.shareAt(canvas.width / 2 - dx, canvas.height / 2 - dy));
      }
      this.point({ stage, pixel: pixel(event), event });
    };
    canvas.onpointerleave = () => this.point(null);
    canvas.onclick = (event) => {
      if (dragged > 3) return;
      const [robot = NONE] = stage.robotsAt(...pixel(event));
      for (const panel of this.panels) panel.stage.followed = panel.stage === stage ? robot : NONE;
      this.draw();
    };
    canvas.ondblclick = (event) => this.zoom(2, stage.shareAt(...pixel(event)));
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 150), stage.shareAt(...pixel(event)));
    };
  }

  wireChart(chart) {
    chart.canvas.onpointerdown = chart.canvas.onpointermove = (event) => {
      if (event.buttons) this.seek(chart.tickAt(event.offsetX));
      this.point({ chart, pixel: [event.offsetX, event.offsetY], event });
    };
    chart.canvas.onpointerleave = () => this.point(null);
  }

  point(pointer) {
    this.pointer = pointer;
    if (!this.playing) this.draw();
  }

  // Zoom by a factor, holding one point of the floor still.
  zoom(factor, fixed) {
    const [{ stage }] = this.panels;
    const middle = stage.shareAt(stage.canvas.width / 2, stage.canvas.height / 2);
    const zoom = clamp(
      this.view.zoom * factor,
      1,
      Math.max((120 * devicePixelRatio) / stage.fitted, 1),
    );
    const towards = (axis) => {
      const held = (fixed ?? middle)[axis];
      return held + ((middle[axis] - held) * this.view.zoom) / zoom;
    };
    this.view = { zoom, x: towards("x"), y: towards("y") };
    this.draw();
  }

  // Shade all panels on one scale, so that they can be compared.
  shade(heat) {
    const { ramp } = this.ui;
    const counts = this.panels.flatMap(({ episode }) => episode.heat[heat] ?? []);
    const most = counts.reduce((a, b) => Math.max(a, b), 0);
    for (const { stage } of this.panels) stage.shade(heat, most);
    const colours = document.createElement("i");
    colours.style.background = `linear-gradient(to right, ${HEAT_COLOURS})`;
    ramp.replaceChildren(`Over the episode, ${HEAT_UNITS[heat]}: 0`, colours, count(most));
    ramp.hidden = !heat;
    this.draw();
  }

  resize() {
    if (this.clientWidth === this.laidOutFor) return;
    this.laidOutFor = this.clientWidth;
    for (const { stage, chart } of this.panels) {
      stage.resize(clamp(innerHeight - 300, 420, 800));
      chart.resize();
    }
    this.draw();
  }

  draw() {
    const { ui, pointer } = this;
    const tick = Math.floor(this.time);
    const stale = !this.playing || tick !== this.shown; // between ticks only the floor changes
    this.shown = this.playing ? tick : NONE;
    if (stale) {
      ui.play.textContent = this.playing ? "Pause" : "Play";
      ui.scrub.value = tick;
      ui.clock.value = `tick ${count(tick)} of ${count(this.ticks)}`;
    }
    for (const { episode, stage } of this.panels) {
      episode.seek(this.time);
      if (stage.followed === NONE) continue;
      const [row, column] = episode.position(stage.followed);
      Object.assign(this.view, {
        x: (column + 0.5) / episode.width,
        y: (row + 0.5) / episode.height,
      });
    }
    for (const { episode, status, stage, chart } of this.panels) {
      stage.aim(this.view);
      stage.draw({
        lines: ui.lines.checked,
        bare: !ui.marks.checked,
        pointer: pointer?.stage === stage && pointer.pixel,
      });
      if (!stale) continue;
      status.textContent = episode.status();
      chart.draw(tick);
    }
    this.showTip();
  }

  tipLines() {
    if (!this.pointer) return [];
    const { stage, chart, pixel } = this.pointer;
    if (chart) return chart.describe(...pixel);
    const robots = this.ui.marks.checked ? stage.robotsAt(...pixel) : [];
    if (robots.length)
      return robots.slice(0, 4).flatMap((robot) => stage.episode.describeRobot(robot));
    const cell = stage.cellAt(...pixel);
    return cell === NONE ? [] : stage.episode.describeCell(cell, this.ui.heat.value);
  }

  showTip() {
    const { tip } = this.ui;
    const lines = this.tipLines();
    tip.hidden = !lines.length;
    if (tip.hidden) return;
    tip.textContent = lines.join("\n");
    const box = this.getBoundingClientRect();
    const { clientX, clientY } = this.pointer.event;
    tip.style.left = `${clamp(clientX - box.left + 16, 0, Math.max(box.width - tip.offsetWidth - 4, 0))}px`;
    tip.style.top = `${clientY - box.top + 16}px`;
  }
}

if (!customElements.get("mapd-replay")) customElements.define("mapd-replay", Player);

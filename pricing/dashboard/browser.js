// Run in the visitor's browser by browser.py.

const NARROW = 640; // pixels of page beside the sidebar
const AXIS_CHANGE = /^([xy]axis\d*)\.(range\[|range$|autorange$)/;

// Streamlit replaces a chart whenever its figure changes, so Plotly's own `uirevision` is lost.
// This keeps the zoom, the drag tool and the hidden lines for each chart's key and revision.
const views = new Map();
const watched = new WeakSet();

function watchCharts() {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    if (!watched.has(plot) && plot.on && plot.layout?.meta?.key) {
      watched.add(plot);
      keepView(plot);
    }
  }
}

function keepView(plot) {
  const { meta, uirevision } = plot.layout;
  if (views.get(meta.key)?.uirevision !== uirevision) {
    views.set(meta.key, { uirevision, layout: {}, hidden: new Set() });
  }
  const view = views.get(meta.key);
  if (meta.focus && String(meta.focus) !== String(view.focus)) panTo(view.layout, meta.focus);
  view.focus = meta.focus;

  plot.on("plotly_relayout", (change) => recordLayout(view.layout, plot, change));
  plot.on("plotly_restyle", () => {
    view.hidden = new Set(plot.data.filter(isHidden).map(traceName));
  });
  plot.on("plotly_react", () => restore(plot, view));
  requestAnimationFrame(() => restore(plot, view));
}

const isHidden = (trace) => trace.visible === "legendonly";
const traceName = (trace) => trace.name ?? trace.legendgroup;

function recordLayout(kept, plot, change) {
  if (change.dragmode) kept.dragmode = change.dragmode;
  for (const path of Object.keys(change)) {
    const [, axis, how] = AXIS_CHANGE.exec(path) ?? [];
    if (!axis) continue;
    for (const part of ["autorange", "range[0]", "range[1]"]) delete kept[`${axis}.${part}`];
    // A whole range is set only by a reset, which hands the axis back to the figure.
    if (how === "range") continue;
    const { autorange, range } = plot.layout[axis];
    if (autorange) kept[`${axis}.autorange`] = true;
    else [kept[`${axis}.range[0]`], kept[`${axis}.range[1]`]] = range;
  }
}

function panTo(kept, point) {
  const ends = ["xaxis", "yaxis"].map((axis) => [`${axis}.range[0]`, `${axis}.range[1]`]);
  if (!ends.some(([low, high], at) => point[at] < kept[low] || point[at] > kept[high])) return;
  ends.forEach(([low, high], at) => {
    const half = (kept[high] - kept[low]) / 2;
    if (half) [kept[low], kept[high]] = [point[at] - half, point[at] + half];
  });
}

function restore(plot, view) {
  if (!plot.layout) return; // it has been replaced already
  const current = (path) => path.match(/\w+/g).reduce((part, name) => part?.[name], plot.layout);
  if (Object.entries(view.layout).some(([path, value]) => current(path) !== value)) {
    window.Plotly.relayout(plot, { ...view.layout });
  }
  const toHide = plot.data.flatMap((trace, at) =>
    view.hidden.has(traceName(trace)) && !isHidden(trace) ? [at] : [],
  );
  if (toHide.length) window.Plotly.restyle(plot, { visible: "legendonly" }, toHide);
}

// Streamlit records a new query and a new page as two steps, and Back would stop between them.
function makeOneHistoryEntryPerAction() {
  const push = history.pushState.bind(history);
  let acted = true;
  for (const event of ["pointerup", "click", "keydown", "input", "drop"]) {
    addEventListener(event, () => (acted = true), true);
  }
  history.pushState = (...entry) => {
    if (acted) push(...entry);
    else history.replaceState(...entry);
    acted = false;
  };
}

if (!window.lmpAtlasStarted) {
  window.lmpAtlasStarted = true;
  new MutationObserver(watchCharts).observe(document.body, { childList: true, subtree: true });
  watchCharts();
  makeOneHistoryEntryPerAction();
}

export default function reportWidth({ data, parentElement, setStateValue }) {
  const page = parentElement.closest('[data-testid="stMain"]');
  let narrow = data.narrow;
  const observer = new ResizeObserver(() => {
    if (page.offsetWidth && narrow !== page.offsetWidth < NARROW) {
      narrow = !narrow;
      setStateValue("narrow", narrow);
    }
  });
  observer.observe(page);
  return () => observer.disconnect();
}

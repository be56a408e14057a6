const axis = { gridcolor: "#e6e8eb", zerolinecolor: "#c9cdd3", ticklabelstandoff: 5 };
const template = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#31333f" },
    xaxis: { ...axis, showgrid: false, automargin: true },
    yaxis: { ...axis, automargin: true },
  },
};
const config = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};
for (const place of document.querySelectorAll(".plot")) {
  const { data, layout } = JSON.parse(place.nextElementSibling.textContent);
  Plotly.newPlot(place, data, { ...layout, template }, config);
}

"""Results in, Plotly figures and tables out."""

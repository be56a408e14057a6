"""The dashboard's shell, and what its pages share.

A page is a script in pages/ that the shell runs inside `messages.guard()`. It uses:

- `state`: the view (scenario, load, buses, options), changes to it, and the library
- `compute`: the curve and other slow results, remembered, with progress that can be cancelled
- `messages`: errors, notes and notices as calm text
- `widgets`: headings, charts, tables with their CSV, tabs and options that live in the URL
- `browser`: whether the page is as narrow as a phone
- `pickers`: searchable choices of buses, units and branches

Anything that Streamlit reads as Markdown goes through `pricing.views.escape.markdown` first.
"""

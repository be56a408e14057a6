"""The dashboard. Start it with `lmp-atlas serve`, or `streamlit run app.py`."""

import gc

import streamlit as st

from pricing.dashboard import messages, shell

# Streamlit collects garbage after every run, which would walk all that was imported.
gc.freeze()


def main() -> None:
    shell.run()


app = st.App(main, on_script_error=messages.show_fault)

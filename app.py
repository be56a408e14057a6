"""The dashboard. Start it with `lmp-atlas serve`, or `streamlit run app.py`."""

import streamlit as st

from pricing.dashboard import messages, shell


def main() -> None:
    shell.run()


app = st.App(main, on_script_error=messages.show_fault)

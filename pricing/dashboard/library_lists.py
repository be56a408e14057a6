"""The Library page's lists: what is saved, what is in the trash, and bringing scenarios in."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count

import streamlit as st

from pricing.dashboard import messages, navigation, saving, sidebar, state, widgets
from pricing.library.saved import LONGEST_NOTES, Entry
from pricing.scenarios.document import from_json
from pricing.scenarios.links import View
from pricing.scenarios.scenario import Scenario
from pricing.scenarios.values import LONGEST_NAME
from pricing.views.escape import markdown

_AT_ONCE = 20


def saved() -> None:
    _listing(False, _saved_actions)


def trash() -> None:
    _listing(True, lambda e: widgets.button("Restore", partial(_restore, e), f"restore_{e.id}"))


def bring_in() -> None:
    with messages.section("import"):
        widgets.upload("An exported scenario (.json)", "import_file", _import)
        st.text_input("Or a link, from this server or another", key="import_link")
        widgets.button("Open the link", _open_link, "open_link")


def _listing(in_trash: bool, actions: Callable[[Entry], object]) -> None:
    words = st.text_input(
        "Search",
        key=f"search_{'trash' if in_trash else 'saved'}",
        placeholder="Search names, notes and cases",
        icon=":material/search:",
        label_visibility="collapsed",
    )
    entries = state.library().search(words, trash=in_trash)
    shown = st.session_state.get("_entries_shown", _AT_ONCE)
    with st.container():  # the error of an action on an entry that has left the list
        listed = {entry.id for entry in entries[:shown]}
        for gone in st.session_state.get("_entries_listed", set()) - listed:
            messages.show_waiting(str(gone))
        st.session_state["_entries_listed"] = listed
    for entry in entries[:shown]:
        with st.container(border=True, key=f"entry_{entry.id}"), messages.section(str(entry.id)):
            row = st.container(horizontal=True, vertical_alignment="center")
            with row.container(gap="xxsmall"):
                _describe(entry)
            with row:
                actions(entry)
    if not entries:
        st.caption("Nothing matches." if words else "Nothing is here.")
    if len(entries) > shown:
        more = partial(st.session_state.update, _entries_shown=shown + _AT_ONCE)
        widgets.button(f"Show more of the {len(entries):,}", more, "more_entries")


def _describe(entry: Entry) -> None:
    st.markdown(f"**{markdown(entry.name)}**")
    if entry.notes:
        st.text(entry.notes)
    verb, when = ("deleted", entry.deleted_at) if entry.deleted_at else ("saved", entry.saved_at)
    st.caption(markdown(f"{entry.case} · {verb} {when[:10]} {when[11:16]} UTC"))


def _saved_actions(entry: Entry) -> None:
    widgets.button("Open", partial(_open, entry), f"open_{entry.id}")
    # Only an open menu reads its scenario, whose case may be large.
    send = st.popover("Send", key=f"send_{entry.id}", on_change="rerun")
    if send.open:
        with send, messages.guard():
            opened = state.library().open(entry)
            view = View(opened.scenario, load=opened.load, buses=opened.buses)
            sidebar.show_link(view)
            saving.exports(view, opened.name, opened.notes)
    with st.popover("Edit", key=f"edit_{entry.id}"):
        _edit_form(entry)
        with st.container(horizontal=True):
            widgets.button("Duplicate", partial(_duplicate, entry), f"duplicate_{entry.id}")
            widgets.button("Delete", partial(_delete, entry), f"delete_{entry.id}")


def _edit_form(entry: Entry) -> None:
    fields = st.session_state
    name_key, notes_key, seen_key = (f"{stem}_{entry.id}" for stem in ("name", "notes", "_seen"))
    # A box follows the library, unless it holds typing that was refused.
    seen, fields[seen_key] = fields.get(seen_key, entry), entry
    for key, old, new in (name_key, seen.name, entry.name), (notes_key, seen.notes, entry.notes):
        if key not in fields or fields[key] == old != new:
            fields[key] = new

    def keep() -> None:
        state.library().rename(entry, fields[name_key], notes=fields[notes_key])
        messages.later(f"Saved the changes to '{fields[name_key].strip()}'.", "success")

    with st.form(f"form_{entry.id}", border=False, width=380):
        st.text_input("New name", key=name_key)
        st.text_area("New notes", key=notes_key, max_chars=LONGEST_NOTES)
        on_click = messages.guarded(keep)
        st.form_submit_button("Save changes", key=f"rename_{entry.id}", on_click=on_click)


def _open(entry: Entry) -> None:
    state.open_scenario(state.library().open(entry))
    navigation.go_later("curve")


def _open_link() -> None:
    view = state.library().open_view(st.session_state.import_link)
    _warn(view.notices)
    state.show(replace(view, notices=()))
    navigation.go_later(view.page)


def _duplicate(entry: Entry) -> None:
    messages.later(f"Copied as '{state.library().duplicate(entry)}'.", "success")


def _delete(entry: Entry) -> None:
    state.library().delete(entry)
    messages.later(f"Moved '{entry.name}' to the trash.", "success")


def _restore(entry: Entry) -> None:
    name = state.library().restore(entry.id, _free_name(entry.name, "restored"))
    messages.later(f"Restored as '{name}'.", "success")


def _import(file_name: str, content: bytes) -> None:
    """Where the library cannot save, the file is opened instead."""
    library = state.library()
    opened = from_json(Scenario, content, library.files, file_name)
    if library.problem:
        state.open_scenario(opened)
        messages.later(f"{file_name} is now the current scenario, but is not saved.", "warning")
        return
    name = _free_name(opened.name or file_name.removesuffix(".json"), "imported")
    library.save(name, opened.scenario, opened.notes, load=opened.load, buses=opened.buses)
    _warn(opened.notices)
    messages.later(f"Imported as '{name}'.", "success")
    state.set_options(shelf=None)


def _free_name(name: str, how: str) -> str:
    if not state.library().holds(name):
        return name
    endings = (f" ({how})" if number == 1 else f" ({how} {number})" for number in count(1))
    names = (name[: LONGEST_NAME - len(ending)] + ending for ending in endings)
    return next(each for each in names if not state.library().holds(each))


def _warn(notices: tuple[str, ...]) -> None:
    for notice in notices:
        messages.later(notice, "warning")

"""One bus's price as a waterfall, and the settlement as a table."""

import pandas as pd
import plotly.graph_objects as go

from pricing.studies.next_mw import NextMw
from pricing.studies.settlement import MEANINGS
from pricing.studies.waterfall import Waterfall
from pricing.views import escape, theme

LIMIT_HEADERS = {
    "name": "Constraint",
    "side": "Direction",
    "shift_factor": "Shift factor (MW/MW)",
    "part": "Part of the price ($/MWh)",
}
MOVE_HEADERS = {
    "name": "What moves",
    "mw": "Change (MW)",
    "price": "Offer ($/MWh)",
    "cost": "Cost ($/h)",
}
ACCOUNT_HEADERS = {"price": "LMP ($/MWh)", "revenue": "Revenue ($/h)", "profit": "Profit ($/h)"}

_MOST_STEPS = 8
_HALF_A_CENT = 0.005
_ALWAYS_SHOWN = ("System load", "Unit revenue", "Congestion rent")


def waterfall_figure(found: Waterfall) -> go.Figure:
    """The largest parts by name and the rest as one, so that the bars always reach the price."""
    limits = found.limits
    named = min(_MOST_STEPS, int((limits.part.abs() >= _HALF_A_CENT).sum()))
    named += len(limits) == named + 1
    steps = list(zip(limits.name[:named], limits.part[:named], strict=True))
    if len(limits) > named:
        steps.append((f"{len(limits) - named:,} other constraints", limits.part[named:].sum()))
    if found.loss is not None:
        steps.insert(0, ("Losses", found.loss))
    if found.shortage:
        steps.append(("Capped by the shortage price", found.shortage))
    names, values = zip(("Energy price", found.energy), *steps, ("LMP", found.lmp), strict=True)

    figure = theme.figure("Price ($/MWh)", height=110 + 36 * len(names))
    figure.add_waterfall(
        orientation="h",
        measure=["absolute", *["relative"] * len(steps), "total"],
        x=values,
        y=list(range(len(names))),
        text=[
            f"{found.energy:z,.2f}",
            *(f"{v:+z,.2f}" for v in values[1:-1]),
            f"{found.lmp:z,.2f}",
        ],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
        increasing_marker_color=theme.RED,
        decreasing_marker_color=theme.BLUE,
        totals_marker_color=theme.GREY,
        connector_line={"color": theme.GREY, "width": 1},
    )
    ticks = {"tickvals": list(range(len(names))), "ticktext": [*map(escape.plotly, names)]}
    figure.update_layout(
        yaxis={"autorange": "reversed", "showgrid": False, "zeroline": False, **ticks},
        margin={"r": 50, "t": 10},
    )
    return figure


def price_in_words(title: str, found: Waterfall) -> str:
    congestion = found.limits.part.sum()
    loss = "" if found.loss is None else f", {found.loss:z,.2f} for losses"
    parts = f"{found.energy:z,.2f} for energy{loss} and {congestion:z,.2f} for congestion"
    capped = f", less {-found.shortage:,.2f} above the shortage price" if found.shortage else ""
    return f"{title} is priced at {found.lmp:z,.2f} $/MWh: {parts}{capped}."


def ambiguity_in_words(step: NextMw) -> str:
    """Empty where every price that fits is the same to the cent."""
    cents = {None if each is None else round(each, 2) for each in (step.cost, step.saving)}
    if len(cents) == 1 and None not in cents:
        return ""
    more = "cannot be served" if step.cost is None else f"costs {step.cost:z,.2f} $/MWh"
    less = "cannot be balanced" if step.saving is None else f"saves {step.saving:z,.2f} $/MWh"
    return (
        f"This price is not unique: more load here {more}, and less {less}. The waterfall "
        "explains one of the prices that fit."
    )


def next_mw_in_words(step: NextMw) -> str:
    if step.cost is None:
        return "One more MW cannot be served here: no redispatch keeps within the limits."
    if step.whole_mw:
        return f"More load here costs {step.cost:z,.2f} $/MWh. To serve one more MW:"
    return (
        f"More load here starts at {step.cost:z,.2f} $/MWh, with these changes for each MW. "
        "A limit is reached within the first MW, so they do not hold for all of it."
    )


def settlement_table(lines: pd.Series, heading: str) -> pd.DataFrame:
    """The payments, or the sources, down to the surplus. Lines that do not apply are left out."""
    shown = lines[(lines.abs() >= _HALF_A_CENT) | lines.index.isin(_ALWAYS_SHOWN)]
    rows = [(name, amount, MEANINGS[name]) for name, amount in shown.items()]
    rows.append(("Surplus", lines.sum(), "The sum of the lines above"))
    return pd.DataFrame(rows, columns=[heading, "Amount ($/h)", "Meaning"])

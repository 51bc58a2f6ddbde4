"""Colours, sizes and titles that every figure shares."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # Registers the backend, so that figures work in plain scripts.

# Okabe and Ito's colours, which stay distinct under the common forms of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW = "#56B4E9", "#CC79A7", "#F0E442"
BLACK, GREY, LIGHT_GREY = "#222222", "#777777", "#C8C8C8"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY, BLACK, YELLOW)

OBSERVED, FITTED, PUBLISHED = BLACK, RED, BLUE
PHASE_COLOURS = {"P": BLUE, "S": GREEN}
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"

# A notebook column is about 900 pixels wide: one WIDE figure, or two HALF ones side by side.
WIDE: dict[str, Any] = {"width": 860, "height": 340}
HALF: dict[str, Any] = {"width": 430, "height": 340}
SMALL_LEGEND: dict[str, Any] = {
    "legend_opts": {
        "label_text_font_size": "8pt",
        "glyph_height": 13,
        "label_height": 13,
        "spacing": 0,
        "padding": 4,
        "margin": 4,
        "background_fill_alpha": 0.7,
    }
}

if not hv.Store.current_backend or hv.Store.current_backend not in hv.Store.renderers:
    hv.Store.set_current_backend("bokeh")


def titled(title: str, origin: object = None) -> str:
    """A figure's title with the origin of its data: "recorded", "published" or "simulated".

    Braces are replaced, since HoloViews would read them as fields to fill in.
    """
    text = f"{title} ({origin})" if origin else title
    return text.replace("{", "(").replace("}", ")")

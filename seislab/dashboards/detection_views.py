"""The figures of the detection dashboard. They are built once, and only their data changes."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from bokeh.models import FixedTicker, Legend, Range1d, Span, TapTool

from seislab.dashboards.figures import chart, fill, source
from seislab.plot import style
from seislab.plot.detections import SOURCE_COLOURS, SectionLines

_SMALL = style.SMALL_LEGEND["legend_opts"]
_ALONG_TIME = {
    "tools": "xpan,xwheel_zoom,reset",
    "toolbar_location": "above",
    "min_border_left": 100,
}


class TradeOff:
    """Events gained and estimated false alarms against a threshold, with a line at its value."""

    def __init__(
        self, kind: str, title: str, axis: str, x: pd.Series, gained: pd.Series, false: pd.Series
    ) -> None:
        self.view = view = chart(title, axis, "Events", (375, 150), tools="")
        colour = SOURCE_COLOURS[kind]
        x = x.to_numpy(float)
        view.line(x, gained.to_numpy(), color=colour, line_width=2.5, legend_label="Events gained")
        view.line(
            x,
            false.to_numpy(),
            color=style.GREY,
            line_width=2,
            line_dash="dashed",
            legend_label="Estimated false alarms",
        )
        view.legend.update(**_SMALL)
        view.y_range = Range1d(-0.03 * (top := 1.45 * max(gained.max(), false.max(), 1)), top)
        self.marker = Span(dimension="height", line_color=style.BLACK, line_width=2)
        view.add_layout(self.marker)


class Timeline:
    """The events against time. A click on one calls `clicked` with its row."""

    def __init__(self, clicked: Callable[[int], None]) -> None:
        self.events = source("time", "height", "colour", name="events")
        self._ring = source("time", "height")
        self.view = view = chart(
            "Events: click one to see its records",
            "Time (UTC)",
            "",
            (780, 160),
            x_axis_type="datetime",
            name="timeline",
            **_ALONG_TIME,
        )
        dots = view.scatter(
            "time", "height", color="colour", size=8, source=self.events, nonselection_alpha=1
        )
        view.scatter(
            "time", "height", source=self._ring, size=17, fill_color=None, line_color=style.BLACK
        )
        view.add_tools(TapTool(renderers=[dots]))

        def selection_changed(attr: str, old: list[int], new: list[int]) -> None:
            if new:
                clicked(new[0])

        self.events.selected.on_change("indices", selection_changed)

    def show(self, events: pd.DataFrame, height: str, label: str) -> None:
        """Draw `events`, at the heights in their column `height`."""
        self.events.selected.indices = []
        self.events.data = {
            "time": events["time"].dt.tz_localize(None).to_numpy(),
            "height": events[height].to_numpy(float),
            "colour": events["source"].map(SOURCE_COLOURS).tolist(),
        }
        self.view.yaxis.axis_label = label

    def ring(self, rows: list[int]) -> None:
        """Mark the event whose records are shown."""
        self._ring.data = {
            name: np.asarray(self.events.data[name])[rows] for name in self._ring.data
        }


class Records:
    """One event's vertical records, its template's behind them, and the picks."""

    def __init__(self) -> None:
        self._event, self._template = source("x", "y"), source("x", "y")
        self._picks = {phase: source("seconds", "top", "bottom") for phase in "PS"}
        self.view = view = chart(
            "",
            "Time after the origin (s)",
            "",
            (780, 330),
            y_range=Range1d(1, 0),
            name="records",
            **_ALONG_TIME,
        )
        behind = view.line("x", "y", source=self._template, color=style.FITTED, alpha=0.7)
        front = view.line("x", "y", source=self._event, color=style.OBSERVED, line_width=0.8)
        items = [("Event (vertical, 2 to 32 Hz)", [front]), ("Its template", [behind])]
        for phase, picks in self._picks.items():
            look = {"color": style.PHASE_COLOURS[phase], "line_width": 2.5, "source": picks}
            marks = view.segment("seconds", "top", "seconds", "bottom", **look)
            items.append((f"{phase} pick above the threshold", [marks]))
        view.add_layout(
            Legend(items=items, orientation="horizontal", **_SMALL | {"spacing": 18}), "below"
        )

    def show(self, title: str, event: SectionLines, template: SectionLines | None) -> None:
        """Draw the traces."""
        self.view.title.text = title
        for line, section in ((self._event, event), (self._template, template)):
            fill(line, dict(zip("xy", section.joined(), strict=True)) if section else None)
        rows = range(len(event.labels))
        self.view.yaxis.ticker = FixedTicker(ticks=list(rows))
        self.view.yaxis.major_label_overrides = dict(zip(rows, event.labels, strict=True))
        self.view.y_range.update(start=len(rows) - 0.3, end=-0.7)

    def show_picks(self, marks: pd.DataFrame) -> None:
        """Draw the picks, as `pick_marks` gives them."""
        for phase, picks in self._picks.items():
            fill(picks, marks[marks["phase"] == phase])

"""The location dashboard: how far hypocentres depend on the velocity model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import Any, Self

import numpy as np
import pandas as pd
import panel as pn
import param

from seislab.dashboards.base import Dashboard
from seislab.dashboards.location_views import CloudViews, FaultViews, FitView
from seislab.earth.projection import LocalProjection
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, require_positive
from seislab.location import inputs
from seislab.location.cloud import LocationCloud, location_cloud
from seislab.location.model_sweep import sweep_locations, with_vp_vs
from seislab.location.search import MIN_PICKS
from seislab.seismicity.hypocentres import long_axis, points_km

__all__ = ["LocationDashboard"]

_BOTH, _P_ALONE = "P and S", "P alone"
_SAMPLES = 400  # The sweep shows likeliest points, which hardly depend on the size of the tree.
_RATIO_STEPS = (-0.08, -0.04, 0.0, 0.04, 0.08)


class LocationDashboard(Dashboard):
    """See how hypocentres move with the velocity model, Vp/Vs and the phases used.

    `picks` are grouped into events, and `models` is one `VelocityModel` or several by name. The
    `max_events` events with the most picks are located once for each model and each ratio in
    `vp_vs` (by default, five about the first model's own). The section runs towards `azimuth`,
    by default across the long axis of the events. `origin` is shown under the heading. The current
    results are `.catalog` and `.cloud`.

    >>> import seislab as sl
    >>> case = sl.cases.stanley.simulated_picks(events=4)
    >>> dashboard = LocationDashboard(case.picks, case.stations, case.model, vp_vs=[1.7, 1.8])
    >>> dashboard.vp_vs = 1.7
    >>> len(dashboard.catalog)
    4
    """

    heading = "Location and velocity model"
    filename = "locations.csv"

    model = param.Selector(objects=[], label="Velocity model")
    vp_vs = param.Selector(objects=[], label="Vp/Vs")
    phases = param.Selector(objects=[_BOTH, _P_ALONE], label="Phases")
    event_id = param.Selector(objects=[], label="Event")
    azimuth = param.Integer(90, bounds=(0, 179), label="Section towards (°)")

    def __init__(
        self,
        picks: pd.DataFrame,
        stations: pd.DataFrame,
        models: VelocityModel | Mapping[str, VelocityModel],
        *,
        vp_vs: Sequence[float] | None = None,
        max_events: int = 200,
        azimuth: float | None = None,
        origin: object = None,
    ) -> None:
        super().__init__()
        require_positive(max_events=max_events)
        if isinstance(models, VelocityModel):
            models = {models.name or "model": models}
        first = next(iter(models.values()), None) if isinstance(models, Mapping) else None
        if not isinstance(first, VelocityModel):
            raise InputError("Give a VelocityModel, or several by name: {'my model': model}.")
        self._models = {str(name): model for name, model in models.items()}
        self._stations = stations
        self.cloud: LocationCloud | None = None
        own = float(np.median(first.vp / first.vs))
        ratios = np.unique(np.round(np.add(own, _RATIO_STEPS), 2) if vp_vs is None else vp_vs)
        with self._keeping_cautions():
            self._sweep(picks, ratios.tolist(), int(max_events))

        self.param.model.objects, self.param.vp_vs.objects = list(self._models), ratios.tolist()
        self.param.event_id.objects = list(self._ids)
        self.model, self.vp_vs = (
            next(iter(self._models)),
            ratios[np.abs(ratios - own).argmin()].item(),
        )
        self._opened_on = f"{self.model} with Vp/Vs {self.vp_vs:g}"
        catalog = self.catalog
        self._projection = LocalProjection(*catalog[["latitude", "longitude"]].median())
        self._opening = self._points()
        self.event_id = catalog["event_id"][catalog["picks"].idxmax()]
        self.azimuth = round(long_axis(self._opening) + 90 if azimuth is None else azimuth) % 180
        self._build(origin)
        with self.guard():
            self._draw()
        self._follow(self._draw, ["model", "vp_vs", "phases", "event_id", "azimuth"])

    @classmethod
    def example(cls) -> Self:
        """The dashboard on the Stanley picks, opened on the Sawtooth model with Vp/Vs 1.78."""
        from seislab.cases.stanley.picks import october_picks

        case = october_picks()
        known = inputs.station_rows(case.picks["station"], case.stations) >= 0
        note = "" if known.all() else " Picks at stations without coordinates are left out."
        origin = replace(case.origin, source=case.origin.source + note)
        return cls(case.picks[known], case.stations, case.models, azimuth=80, origin=origin)

    @property
    def catalog(self) -> pd.DataFrame:
        """The locations at the current settings."""
        return self._catalogs[self.model, self.vp_vs if self.phases == _BOTH else None]

    def result(self) -> pd.DataFrame:
        """The locations at the current settings, with the model's name and Vp/Vs."""
        return self.catalog.copy()

    def code(self) -> str:
        """Python that locates all events in this way, from ``picks, stations, models``."""
        model = f"models[{self.model!r}]"
        if self.phases == _P_ALONE:
            return f"sl.locate(picks[picks.phase == 'P'], stations, {model}, samples={_SAMPLES})"
        model = f"{model}.replace(vs={model}.vp / {self.vp_vs})"
        return f"sl.locate(picks, stations, {model}, samples={_SAMPLES})"

    def _sweep(self, picks: pd.DataFrame, ratios: list[float], max_events: int) -> None:
        network = inputs.checked_stations(self._stations)
        picks, counts = inputs.best_picked(picks, network)
        self._total, self._ids = len(counts), counts.index[:max_events].sort_values()
        self._picks = picks = picks[picks["event_id"].isin(self._ids)]
        common = {"stations": self._stations, "models": self._models, "samples": _SAMPLES}
        both = sweep_locations(picks, vp_vs=ratios, **common)
        if both.empty:
            raise InputError(f"No event has {MIN_PICKS} usable picks. Check the station names.")
        alone = sweep_locations(picks[picks["phase"] == "P"], **common)
        self._fits = both.groupby(["model", "vp_vs"])["rms_s"].median()
        tables = dict(iter(both.groupby(["model", "vp_vs"])))
        tables |= {(name, None): alone[alone["model"] == name] for name in self._models}
        self._catalogs = {key: table.reset_index(drop=True) for key, table in tables.items()}
        self._places = network[network["station"].isin(picks["station"])]

    def _build(self, origin: object) -> None:
        stations = inputs.positions(self._places, self._projection)[:, :2]
        self._faults, self._clouds = FaultViews(stations, self._choose), CloudViews()
        self._fit = FitView(self._fits, list(self._models))
        self._faults.frame(self._opening)
        self._ratio = pn.widgets.DiscreteSlider.from_param(self.param.vp_vs, width=200)
        self._event_summary = pn.pane.HTML(css_classes=["seislab-event"], width=690, align="end")
        self.frame(
            pn.Row(
                pn.widgets.Select.from_param(self.param.model, width=230),
                self._ratio,
                pn.widgets.Select.from_param(self.param.phases, width=150),
                pn.widgets.IntSlider.from_param(self.param.azimuth, width=230),
            ),
            self._summary,
            pn.Row(self._faults.map, self._faults.section),
            pn.Row(
                pn.widgets.Select.from_param(self.param.event_id, width=190), self._event_summary
            ),
            pn.Row(self._clouds.map, self._clouds.section, self._clouds.misfit),
            self._fit.figure,
            origin=origin,
        )

    def _points(self) -> np.ndarray:
        """East, north and depth of each event of the list; NaN if it is not located."""
        return points_km(self.catalog.set_index("event_id").reindex(self._ids), self._projection)

    def _choose(self, east: float, north: float) -> None:
        distances = np.hypot(*(self._points()[:, :2] - [east, north]).T)
        if np.isfinite(distances).any():
            self.event_id = self._ids[np.nanargmin(distances)]

    def _draw(self, *changes: Any) -> None:
        points, with_s = self._points(), self.phases == _BOTH
        self._ratio.disabled = not with_s
        self._faults.show(points, self._opening, self._ids.get_loc(self.event_id), self.azimuth)
        self._fit.mark(self.model, self.vp_vs if with_s else None)
        self._summary.object = self._describe(points - self._opening)
        if [change.name for change in changes] == ["azimuth"]:
            return
        self.cloud = None
        try:
            picks = self._picks[self._picks["event_id"] == self.event_id]
            model = with_vp_vs(self._models[self.model], self.vp_vs)
            used = picks if with_s else picks[picks["phase"] == "P"]
            self.cloud = location_cloud(used, self._stations, model, points=1000)
        finally:
            self._clouds.show(self.cloud)
            self._event_summary.object = _describe_event(self.cloud.event) if self.cloud else ""

    def _describe(self, moves: np.ndarray) -> str:
        catalog, moves = self.catalog, moves[np.isfinite(moves[:, 0])]
        if not len(moves):
            return "No event can be located with these phases."
        sideways, down = np.median(np.hypot(*moves[:, :2].T)), np.median(moves[:, 2])
        moved = "Change the model or Vp/Vs: a grey line then shows where each event was."
        if moves.any():
            moved = (
                f"From {escape(self._opened_on)}, the median event moved <b>{sideways:.2f} km "
                f"sideways and {abs(down):.2f} km {'down' if down > 0 else 'up'}</b>."
            )
        return (
            f"The {len(catalog)} best-picked of {self._total} events: median depth "
            f"<b>{catalog['depth_km'].median():.1f} km</b>, median RMS "
            f"<b>{catalog['rms_s'].median():.3f} s</b>, depth resolved for "
            f"{catalog['depth_resolved'].mean():.0%}.<br>{moved}"
        )


def _describe_event(event: pd.Series) -> str:
    wrong = f" ({event['outliers']} more do not fit)" if event["outliers"] else ""
    verdict = "" if event["depth_resolved"] else " <b>The data do not fix the depth.</b>"
    return (
        f"Depth <b>{event['depth_km']:.1f} ± {event['depth_error_km']:.1f} km</b>, semi-major "
        f"axis {event['semi_major_km']:.1f} km, from {event['picks']} picks{wrong}. "
        f"RMS {event['rms_s']:.2f} s, gap {event['gap_deg']:.0f}°.{verdict}"
    )

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

from seislab.cases.sparta.ruptures import rupture_twin
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError
from seislab.plot.source_spectra import quadrant_ratios, ratio_stack, stress_drop_scaling
from seislab.plot.velocity import dispersion_curves, velocity_profiles
from seislab.source.quadrants import directivity
from seislab.source.ratios import spectral_ratios


def test_layers_are_steps_and_gradients_are_ramps():
    steps, ramp = (VelocityModel([-1, 10], [5, 7], gradient=flag) for flag in (False, True))
    figure = velocity_profiles({"steps": steps, "ramp": ramp}, max_depth_km=20, origin="published")
    assert figure.Curve.Steps.array().tolist() == [[5, -1], [5, 10], [7, 10], [7, 20]]
    assert figure.Curve.Ramp.array().tolist() == [[5, -1], [7, 10], [7, 20]]
    drawn = hv.render(figure)
    assert (drawn.y_range.start, drawn.y_range.end) == (20, -1)
    assert drawn.title.text.endswith("(published)") and drawn.xaxis.axis_label == "Vp (km/s)"
    with pytest.raises(InputError, match="nothing to draw"):
        velocity_profiles()
    assert len(velocity_profiles(pd.Series([steps, ramp]))) == 2


@pytest.mark.parametrize("models", [None, (), {}, pd.Series([], dtype=object)])
def test_an_ensemble_needs_no_models(models):
    figure = velocity_profiles(models, ensemble=[VelocityModel([0, 10], [5, 7])] * 2)
    assert [curve.label for curve in figure] == ["2 models"]


def test_dispersion_shows_errors_and_fit():
    bounds = {"fitted_km_s": 3.5, "fitted_low_km_s": 3.4, "fitted_high_km_s": 3.6}
    curves = pd.DataFrame({"wave": "love", "period_s": [9, 5], "velocity_km_s": [3.8, 3.6]})
    figure = dispersion_curves(curves.assign(sigma_km_s=0.02, **bounds))
    assert [type(layer) for layer in figure] == [hv.Area, hv.ErrorBars, hv.Scatter]
    assert figure.Scatter.Love["velocity_km_s"].tolist() == [3.6, 3.8]


@pytest.mark.filterwarnings("ignore:Fewer than 2 usable stations")
def test_ratios_are_drawn_even_with_empty_quadrants():
    twin = rupture_twin(stations=2)
    ratios = spectral_ratios(twin.stream, twin.catalog, twin.picks, twin.target, "egf1", window_s=5)
    assert (
        hv.render(ratio_stack(ratios, origin=twin.origin)).title.text == "S-wave ratios (simulated)"
    )
    found = directivity(ratios, twin.event, twin.stations, strike=116)
    assert hv.render(quadrant_ratios(found)).title.text == "Quadrants: undetermined"


def test_stress_drops_are_in_mpa_and_the_unresolved_are_counted():
    table = pd.DataFrame({"magnitude": [3, 4], "depth_km": [2, 9], "stress_drop_pa": [3e6, np.nan]})
    by_magnitude, by_depth = stress_drop_scaling(table.assign(low_pa=1e6, high_pa=9e6))
    assert by_magnitude.Scatter.I.array().tolist() == [[3, 3]]
    assert by_depth.Segments.I.array().tolist() == [[2, 1, 2, 9]]
    assert "1 unresolved" in hv.render(by_depth).title.text

import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import seislab as sl


@pytest.fixture(scope="module")
def found():
    data, fault = sl.cases.maduo.small_example()
    geometry = sl.invert_geometry(data, fault, particles=200, runs=2)
    return geometry, sl.invert_slip(data, fault.assign(width_km=20), elements=60)


@pytest.mark.parametrize("east", [181, -179])
def test_a_map_has_one_scale_in_km_and_no_seam(east):
    grid = xr.DataArray(np.ones((3, 3)), {"latitude": [59, 60, 61], "longitude": [179, 180, east]})
    fault = sl.cases.maduo.segments()[:1].assign(longitude_1=179.5, longitude_2=-179.5)
    figure = hv.render(sl.plot.ground_map(grid, fault, frame=(600, 200), origin="simulated"))
    across = (figure.x_range.end - figure.x_range.start) * np.cos(np.radians(60))
    assert across / (figure.y_range.end - figure.y_range.start) == pytest.approx(3)
    assert figure.renderers[1].data_source.data["xs"][0].tolist() == [179.5, 180.5]
    assert figure.title.text.endswith("(simulated)")


def test_names_stand_beside_their_traces_and_out_of_a_fork():
    segments = sl.cases.maduo.segments()
    grid = xr.DataArray(np.ones((2, 2)), {"latitude": [34, 35], "longitude": [97, 100]})
    names = sl.plot.ground_map(grid, segments, frame=(700, 250), margin_km=25).Labels.I
    north = names["latitude"] - segments[["latitude_1", "latitude_2"]].mean(axis=1)
    assert (north[:7] > 0.02).all() and north[7] < -0.02


def test_a_view_in_3d_has_one_scale(found):
    scene = sl.plot.slip_3d(found[0]).layout.scene
    scales = [np.ptp(scene[f"{axis}axis"].range) / scene.aspectratio[axis] for axis in "xyz"]
    assert scales == pytest.approx([scales[0]] * 3)
    assert scene.zaxis.range[0] > scene.zaxis.range[1] == pytest.approx(0, abs=1e-9)


def test_the_correlation_of_a_parameter_with_itself_is_on_the_diagonal(found):
    drawn = hv.render(sl.plot.trade_offs(found[0], ["A"]).HeatMap.I).renderers[0].data_source.data
    same = np.array(drawn["x"]) == np.array(drawn["y"])
    np.testing.assert_array_equal(np.isclose(drawn["zvalues"], 1), same)


def test_a_section_has_shallow_slip_at_the_top(found):
    image = sl.plot.slip_section(found[1]).Image.I
    assert image[15, 2] > 1.2 > 0.5 > image[15, 17]


def test_a_geometry_is_drawn_as_its_rectangles(found):
    surface, segment = sl.plot.slip_3d(found[0]).data[0], found[0].segments.iloc[0]
    assert max(surface.z) == pytest.approx(segment.width_km * np.sin(np.radians(segment.dip)))
    assert surface.y[surface.z > 0].mean() < surface.y[surface.z == 0].mean()  # It dips south.
    np.testing.assert_allclose(surface.intensity, np.hypot(1.5, 0.3), atol=0.05)


def test_every_figure_renders(found):
    geometry, slip = found
    for figure in (
        sl.plot.segment_intervals({"ours": geometry}, "width_km", origin="simulated"),
        sl.plot.fit_maps(geometry, "ascending", origin="simulated").Overlay.III,
        sl.plot.l_curve(slip, origin="simulated"),
        sl.plot.slip_section(slip, origin="simulated"),
    ):
        assert hv.render(figure).title.text.endswith("(simulated)")
    with pytest.raises(sl.InputError, match="Choose one of 'ascending'"):
        sl.plot.fit_maps(slip, "north")

"""The DBSCAN and sequence dashboards, without a browser."""

import asyncio
import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import seislab as sl
from seislab.dashboards import DBSCANDashboard, SequenceDashboard
from tests.catalogs import catalog_at, points_on_plane

BOTH = [DBSCANDashboard, SequenceDashboard]


@pytest.fixture(scope="module")
def twin():
    return sl.cases.sparta.catalog(simulated=True).catalog


def run_code(dashboard, catalog, prefix=""):
    names = {"sl": sl, "catalog": catalog}
    exec(prefix + dashboard.code(), names)
    return names


def upload(dashboard, name, text):
    dashboard._upload.param.update(filename=name, value=text.encode())


def test_the_dbscan_code_line_repeats_the_state(twin):
    dashboard = DBSCANDashboard(twin)
    dashboard.param.update(eps_km=0.33, min_samples=30, min_magnitude=-1.7, method="huber")
    assert dashboard.message == "" and len(dashboard.planes) > 1
    pd.testing.assert_frame_equal(
        run_code(dashboard, twin, "planes = ")["planes"], dashboard.planes
    )
    download = pd.read_csv(dashboard._download())
    assert len(download) == (twin.magnitude >= -1.7).sum()
    assert set(download.plane_strike.dropna().round(3)) == set(dashboard.planes.strike.round(3))


def test_a_magnitude_cut_sweeps_again_and_a_click_takes_the_nearest_setting(twin):
    dashboard = DBSCANDashboard(twin)
    dashboard.min_magnitude = -1.5
    pd.testing.assert_frame_equal(dashboard.sweep, sl.sweep_dbscan(twin[twin.magnitude >= -1.5]))
    dashboard._choose(0.404, 51.2)
    assert (dashboard.eps_km, dashboard.min_samples) == (0.4, 50)


@pytest.mark.parametrize("azimuth", [0, 35, 125])
def test_the_sections_letters_stay_on_the_map_and_on_their_lines(twin, azimuth):
    dashboard = DBSCANDashboard(twin)
    x, y = dashboard._views.map.x_range, dashboard._views.map.y_range
    centre = (0.2 * x.start + 0.8 * x.end, 0.8 * y.start + 0.2 * y.end)
    dashboard.param.update(centre_km=centre, azimuth=azimuth)
    east, north = (np.array(dashboard._views._names.data[name]) for name in ("east", "north"))
    assert ((x.start < east) & (east < x.end) & (y.start < north) & (north < y.end)).all()
    bearings = np.degrees(np.arctan2(east - centre[0], north - centre[1]))
    np.testing.assert_allclose((bearings - azimuth + 1) % 360 - 1, [180, 0, 270, 90], atol=1e-6)


@pytest.mark.parametrize("in_section", [False, True])
def test_the_sequence_code_repeats_the_state(twin, in_section):
    dashboard = SequenceDashboard(twin)
    dashboard.param.update(days=20, min_magnitude=-1.8, in_section=in_section)
    names = run_code(dashboard, twin)
    assert names["events"].event_id.tolist() == dashboard.selection.event_id.tolist()
    assert (names["law"].b, names["decay"].p) == (dashboard.gutenberg_richter.b, dashboard.omori.p)


def test_playing_adds_events_and_dragging_moves_the_section(twin):
    dashboard = SequenceDashboard(twin)
    counts = []
    for frame in (5, 20, 60):
        dashboard._player.value = frame
        counts.append(len(dashboard.selection))
    assert counts[0] < counts[1] < counts[2] == len(twin)
    dashboard._space.ends.data = {"east": [0, 0], "north": [-2, 2], "text": ["A", "A′"]}
    (south, _), (north, _) = dashboard.line
    assert north - south == pytest.approx(4 / 111, rel=0.01)


@pytest.mark.parametrize("cls", BOTH)
def test_an_empty_catalog_gives_a_message_also_after_a_slider_moves(cls):
    dashboard = cls(catalog_at([]))
    assert "has no events" in dashboard.message
    dashboard.min_magnitude = 0.1
    assert "has no events" in dashboard.message and dashboard.result().empty


@pytest.mark.parametrize("cls", BOTH)
def test_a_cut_that_leaves_nothing_says_so_and_can_be_undone(cls, twin):
    dashboard = cls(twin)
    dashboard.min_magnitude = 9
    assert "No event passes" in dashboard.message and dashboard.result().empty
    dashboard.min_magnitude = -9
    assert dashboard.message == "" and len(dashboard.result()) == len(twin)


def test_missing_magnitudes_still_give_planes_and_a_decay(twin):
    unknown = twin.assign(magnitude=np.nan)
    assert DBSCANDashboard(unknown).planes.planar.any()
    sequence = SequenceDashboard(unknown)
    assert "magnitudes are missing" in sequence._summary.object
    assert sequence.omori.p == pytest.approx(1.1, abs=0.1)


def test_duplicates_no_accepted_setting_and_a_pair_are_explained():
    catalog = catalog_at(np.vstack([points_on_plane(0, 50, 40) * 30, [[0, 0, 1], [0, 0, 1.01]]]))
    doubled = pd.concat([catalog, catalog[:1]])
    dashboard = DBSCANDashboard(doubled, sweep={"eps_km": [0.1], "min_samples": [2]})
    assert "duplicates" in dashboard.message and "No setting is accepted" in dashboard.message
    assert "fewer than 3 distinct events" in dashboard._table.object


@pytest.mark.parametrize("cls", BOTH)
def test_an_upload_replaces_the_catalog_and_its_name_stays_text(cls, twin):
    dashboard = cls(twin)
    mine = catalog_at(points_on_plane(30, 60) * 10, (-17, 180), magnitude=2.0, event_id="=1+1")
    upload(dashboard, "<img src=x>.csv", mine.to_csv(index=False))
    assert len(dashboard.result()) == 300 and "Unexpected" not in dashboard.message
    assert "&lt;img src=x&gt;" in dashboard._heading.object
    assert not pd.read_csv(io.BytesIO(dashboard._download().read())).event_id[0].startswith("=")
    upload(dashboard, "<b>notes.txt", "not a catalog")
    assert "&lt;b&gt;notes.txt" in dashboard._alert.object and len(dashboard.catalog) == 300


def test_a_large_catalogs_sweep_follows_the_last_cut_in_the_background(twin, monkeypatch):
    monkeypatch.setattr("seislab.dashboards.dbscan._MOST_SWEPT_AT_ONCE", 10)
    dashboard = DBSCANDashboard(twin)

    async def slide():
        dashboard.min_magnitude = -1.7
        dashboard.min_magnitude = -1.5
        assert len(dashboard.clustered) == (twin.magnitude >= -1.5).sum() and dashboard.sweep.empty
        await asyncio.sleep(0.01)  # Panel starts the tasks on the loop's next turn.
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    with ThreadPoolExecutor() as pool:  # Playwright may hold this thread's event loop.
        pool.submit(asyncio.run, slide()).result()
    pd.testing.assert_frame_equal(dashboard.sweep, sl.sweep_dbscan(twin[twin.magnitude >= -1.5]))
    assert "R²" in dashboard._summary.object


@pytest.mark.parametrize("cls", BOTH)
def test_a_first_cut_that_leaves_nothing_can_be_undone(cls, twin):
    dashboard = cls(twin, min_magnitude=9)
    assert "No event passes" in dashboard.message
    dashboard.min_magnitude = -9
    assert dashboard.message == "" and len(dashboard.result()) == len(twin)


@pytest.mark.parametrize("cls", BOTH)
def test_another_catalog_does_not_keep_the_origin_of_the_first(cls, twin):
    dashboard = cls(twin[:400], origin="simulated")
    assert {label.text for label in dashboard._stamps} == {"simulated"}
    dashboard.load(twin[:300], colour="red")
    assert "no setting 'colour'" in dashboard.message and len(dashboard.catalog) == 400
    dashboard.load(twin[:300])
    assert "simulated" not in dashboard._heading.object
    assert {label.text for label in dashboard._stamps} == {""}


def test_cautions_and_refusals_stay_while_the_controls_move(twin):
    doubled = DBSCANDashboard(pd.concat([twin[:400], twin[:1]]))
    untimed = SequenceDashboard(twin.assign(time=twin.time[:-3]))
    refused = SequenceDashboard(twin, mainshock_time="soon")
    for dashboard, words in (doubled, "duplicates"), (untimed, "3 events"), (refused, "'soon'"):
        dashboard.width_km = 0.7
        assert words in dashboard.message

"""Settings and fixtures for every test, the docstring examples included."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.fdsn_examples"]

os.environ["SEISLAB_OFFLINE"] = "1"
# Notebooks run in another folder, where a relative path would point elsewhere.
for name in ("SEISLAB_MIRROR", "SEISLAB_CACHE"):
    if os.environ.get(name):
        os.environ[name] = str(Path(os.environ[name]).expanduser().resolve())

settings.register_profile(
    "seislab",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seislab")


@pytest.fixture(scope="session")
def dataset():
    """``dataset(name, *extras)`` gives the folder of a real data set, or skips the test.

    `extras` names files that only a mirror holds, such as SOURCE.json and derived tables.
    """
    from seislab.io import datasets

    def folder(name, *extras):
        try:
            path = datasets.fetch(name)
        except datasets.UnavailableError:
            pytest.skip(f"data set {name} is not at hand: run `make data` or set SEISLAB_MIRROR")
        if extras:
            path = Path(os.environ.get("SEISLAB_MIRROR") or path.parent, name)
            if not all((path / extra).exists() for extra in extras):
                pytest.skip(f"{', '.join(extras)} of {name} needs a full SEISLAB_MIRROR")
        return path

    return folder


def pytest_configure(config):
    """Give notebook kernels a profile of their own, which also puts the exercises to the test."""
    folder = Path(tempfile.mkdtemp(prefix="seislab-ipython-"))
    config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    startup = folder / "profile_default" / "startup"
    startup.mkdir(parents=True)
    shutil.copy(Path(__file__).parent / "tests/notebooks/exercise_probe.ipy", startup)
    # jsonschema's optional check of web addresses takes a third of each notebook's first cell.
    (startup / "quick.py").write_text("__import__('sys').modules['rfc3987_syntax'] = None\n")
    os.environ["IPYTHONDIR"] = str(folder)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the run if any test skips")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, and --no-skips forbids that.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED

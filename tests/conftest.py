import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
# `pytest --hypothesis-profile=random` draws new examples, and more of them.
settings.register_profile("random", settings.get_profile("seeded"), derandomize=False, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def one_screen_size(monkeypatch):
    """Reports fit the screen, which must not be that of whoever runs the tests."""
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("LINES", "25")

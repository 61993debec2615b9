from tests.simulators.tiny_deck import build  # noqa: F401  (a fixture)

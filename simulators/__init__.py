"""Simulators to study with raysis: test problems, external programs and the NREL chain."""

from pkgutil import extend_path

# A user's own folder of this name would otherwise be hidden. Theirs comes first.
__path__ = extend_path(__path__, __name__)[::-1]

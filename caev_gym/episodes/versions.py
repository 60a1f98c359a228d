"""The versions of the software on which a stored result depends."""

import platform
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ..version import __version__


def software_versions(*scenarios: dict[str, Any]) -> dict[str, str]:
    """The version of each piece of software that plays the scenarios with these settings."""
    packages = ["gymnasium", "numba", "numpy", "scipy"]
    if any(scenario["traffic"]["model"] == "sumo" for scenario in scenarios):
        packages += ["libsumo", "eclipse-sumo"]  # the simulator, and the netconvert that builds its roads
    if any("feeder" in scenario for scenario in scenarios):
        packages += ["power-grid-model"]
    versions = {"caev-gym": __version__, "python": platform.python_version()}
    for package in packages:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:  # it was built from source
            versions[package] = "unknown"
    return versions

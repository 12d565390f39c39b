import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from bidshare.simulator import registry

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# A recent Hypothesis also draws constants from the modules imported so far, with no setting against
# it. The examples would then depend on which tests a worker happened to run before.
providers = sys.modules.get("hypothesis.internal.conjecture.providers")
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session", autouse=True)
def _private_design_cache(tmp_path_factory):
    """Tests neither read nor fill the user's cache; parallel workers share one."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BIDSHARE_CACHE", str(shared / "cache"))
        yield


@pytest.fixture(autouse=True)
def _forget_registered_parts():
    """What one test registers does not reach the next."""
    yield
    for parts in registry.MECHANISMS, registry.REBATES, registry.STRATEGIES:
        parts.registered.clear()

"""The environment that Prefect and NumPy have to find when they are first imported."""

import os

# Supervisory data is confidential, so these hold whatever the user's profile says.
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_DEFAULTS = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # Prefect's own 20 s are not enough on a busy machine.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
    # Banks run in parallel already, and threads would make sums differ in their last bits.
    "OPENBLAS_NUM_THREADS": "1",
}


def set_environment() -> None:
    """Switch off telemetry, and set the defaults that a run needs."""
    os.environ.update(NO_TELEMETRY)
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    # A proxy must not carry the traffic to the temporary server.
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if "127.0.0.1" not in exempt and exempt != "*":
        exempt = f"{exempt},127.0.0.1".lstrip(",")
        os.environ.update(no_proxy=exempt, NO_PROXY=exempt)

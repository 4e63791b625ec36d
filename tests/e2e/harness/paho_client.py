"""One way to make a client with paho-mqtt 1 (Debian 12) and 2 (Debian 13)."""

import warnings

import paho.mqtt.client as paho


def paho_client(client_id="", **options):
    """Its callbacks take the arguments of version 1, the only ones that both know."""
    if hasattr(paho, "CallbackAPIVersion"):
        options["callback_api_version"] = paho.CallbackAPIVersion.VERSION1
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Callback API version 1")
        return paho.Client(client_id=client_id, **options)

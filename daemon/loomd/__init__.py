"""loomd, a scheduling daemon for the shop floor.

Its interface is MQTT, HTTP and the command line. The modules of this package are internal.
"""

__version__ = "0.1.0"

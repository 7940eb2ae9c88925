"""nitsd's settings app. It uses nothing but the public D-Bus interfaces and `nitsctl`."""

import gi

try:
    gi.require_versions({"Adw": "1", "Gdk": "4.0", "Gsk": "4.0", "Gtk": "4.0"})
except ValueError as error:
    raise ImportError(error) from error

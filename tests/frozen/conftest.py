"""Nothing in this folder is edited, so its test imports modules by their first names."""

import sys
from importlib import import_module

for first_name, name in {
    "host.description": "panels.description",
    "host.layout": "panels.layout",
    "host.packets": "link.packets",
    "host.panel_file": "panels.file",
    "host.virtual.bench": "virtual.bench",
}.items():
    sys.modules[first_name] = import_module(f"scanlight.host.{name}")

"""What the interop tests start and talk to. conftest.py makes fixtures of it."""

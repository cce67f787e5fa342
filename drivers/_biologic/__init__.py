"""A BioLogic SP-150 potentiostat as the analyzer, through the EC-Lab Development Package.

Start with `analyzer.py`, the driver. It sends each call through `host.py` to a process of its own.
There `session.py` works one channel through the maker's DLL, which `eclib.py` declares and loads.
"""

"""NI devices through nidaqmx."""

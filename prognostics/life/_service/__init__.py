"""The six-factor life model, its test plan and health grades. Start with `_six_factor`."""

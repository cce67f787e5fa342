"""The campaign and bench files: their keys, their checks, and what follows from them.

Start with `campaign.py` and `bench.py`. Each holds the model of one file, and the function that
loads it. `study.py` holds the part of a campaign that imported campaigns have too. The docstring
under a key is that key's entry in the manual, which `make manual` copies from here.

The other modules do one of four jobs:

- They are tables of those files: `phases`, `schedule`, `sweep`, `preparation`, `acceptance`,
  `quantities`, `forecasting`, `identity` and `room`.
- They read what people type: `loading`, `salvage`, `names`, `unit_ranges`, `serial_numbers` and
  `bare_numbers`.
- They find and word mistakes: `mistakes`, `doubts`, `limits`, `secrecy`, `keys` and `differences`.
- They work out what the settings imply: `limiting`, `feeds`, `loads`, `measuring`, `ripples`,
  `discharge`, `tray`, `by_eye`, `blind_spots`, `calibration`, `unit_details` and `outline`.

Nothing here touches the store or an instrument, and nothing writes a file.
"""

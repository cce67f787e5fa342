"""The pages at which an operator sets up a campaign or brings in readings. Start with `editing`.

They write to the store, and to the folder of uploads. `bench.views.forms` says how a form works.
"""

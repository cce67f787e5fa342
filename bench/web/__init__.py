"""The dashboard's server: its pages, its JSON API and its metrics.

Start with `app`, which puts the routes together, and `common/security`, which stands before them.
A route takes a request, calls one function of a lower layer, and has `bench.views` show the result.
It meets a running campaign only through the store. The one route that reaches an instrument is
Make safe, through the service.
"""

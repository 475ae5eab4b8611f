"""Jinja2 pages, chart macros, style sheets and fonts."""

"""The report: one HTML file that works offline, from Jinja2 and inline SVG."""

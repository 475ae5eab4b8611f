"""From templates to HTML and PDF: pages, tables, charts and the supervisor's style."""

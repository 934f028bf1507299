"""What a fit looks like: tables, figures and a page."""

"""Documents, figures and the HTML page."""

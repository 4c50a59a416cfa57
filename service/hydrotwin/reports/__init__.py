"""Reports: one HTML file with no script and no link, to forward, print and archive."""

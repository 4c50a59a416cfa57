"""One transient, from files to results."""

"""The study of frequency control: its record, its run and its report."""

"""What a fleet keeps in Redis: leases, the streams of updates, and commands."""

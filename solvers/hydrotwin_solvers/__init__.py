"""The numerics. Nothing here touches a file, a socket or a clock. Internal."""

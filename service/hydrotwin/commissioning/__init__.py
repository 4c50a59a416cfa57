"""Getting from a tag list to a running twin."""

from hydrotwin.commissioning.live_check import check_live

__all__ = ["check_live"]

"""What a plant file says about alerts."""

from hydrotwin_schemas.fields import Section


class AlertSettings(Section):
    """Alerts."""

"""What a plant file says about load cases and the look-ahead."""

from hydrotwin_schemas.fields import Section


class StudySettings(Section):
    """Studies."""

"""The fitted settings of the adaptive policy."""

from schemas.section import Section


class Adaptive(Section):
    pass

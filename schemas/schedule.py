from schemas.section import Section


class Schedule(Section):
    pass

from schemas.section import Section


class Source(Section):
    pass

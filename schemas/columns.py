from schemas.section import Section


class Columns(Section):
    pass

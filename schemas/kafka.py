from schemas.section import Section


class Kafka(Section):
    pass

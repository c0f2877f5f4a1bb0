"""What people call their columns, in several languages."""

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache

from stream_app.encodings import plain

UNIT = re.compile(r"\s*[(\[{]([^()\[\]{}]*)[)\]}]\s*$")


class Match(IntEnum):
    """How well a header names a role."""

    NONE = 0
    VAGUE = 1  # "value", "id"
    PARTLY = 2  # "flank wear"
    WHOLLY = 3  # "Verschleiß (mm)"
    OWN = 4  # "level"


def plain_words(text: str) -> frozenset[str]:
    return frozenset(map(plain, text.split()))


_CLEAR = {
    "component": plain_words(
        "component asset part serial sn tag tagname varname device sensor equipment unit tool item specimen cell "
        "entity nozzle bearing blade düse buse boquilla ugello "
        "bauteil komponente teil werkzeug gerät seriennummer messstelle composant pièce équipement capteur "
        "outil componente pieza equipo activo herramienta peça equipamento pezzo utensile onderdeel komponent "
        "część díl деталь компонент узел оборудование 部件 零件 设备 部品 設備 부품"
    ),
    "time": plain_words(
        "time timestamp timestamps datetime date dateandtime timestring ts datum month year monat jahr mois année "
        "zeit zeitstempel zeitpunkt uhrzeit horodatage "
        "heure temps fecha hora tiempo fechahora dataora ora tijd tijdstip tid tidpunkt czas čas tarih aika epoch "
        "дата время 时间 日期 日時 日付 時刻 시간 날짜"
    ),
    "usage": plain_words(
        "hours hour hrs cycles cycle cyc kilocycles km mileage miles odometer age days day weeks runtime strokes "
        "stunden betriebsstunden zyklen zyklus laufzeit heures horas ciclos cicli ore uren"
    ),
    "level": plain_words(
        "level wear degradation verschleiß abnutzung usure niveau desgaste nivel usura livello slijtage slitage "
        "zużycie opotřebení износ уровень 磨损 摩耗 마모"
    ),
    "damage": plain_words("damage increment delta shock schaden zuwachs dommage daño dano danno schade"),
    "event": plain_words("event ereignis événement evento gebeurtenis händelse zdarzenie событие 事件"),
    "group": plain_words("group"),
    "meter": plain_words("meter"),
    "life": plain_words("serial sn life seriennummer serienummer série matricola generation"),
    "type": plain_words(
        "type model make brand material grade variant manufacturer vendor typ modell hersteller tipo modèle"
    ),
    "threshold_level": plain_words(
        "threshold limit tmin min minimum max maximum condemning retirement grenze grenzwert limite"
    ),
    "money": plain_words("cost costs price labour labor amount usd eur kosten preis coût prix costo coste"),
    "quality": plain_words(
        "quality validity valid qualitycode opcquality statuscode dataintegrity questionable "
        "qualität gültigkeit güte qualité "
        "calidad qualità qualidade kwaliteit качество"
    ),
    "quantity": plain_words(
        "field measurement parameter metric variable signal attribute property quantity measure uom units einheit "
        "messgröße merkmal grandeur"
    ),
}
_VAGUE = {
    "component": plain_words(
        "id name key machine point channel sample object source maschine anlage objekt bezeichnung máquina macchina "
        "nom nombre nome naam"
    ),
    "time": plain_words("t data when"),
    "level": plain_words(
        "value values val varvalue floatvalue reading measurement wert messwert valeur mesure valor medida "
        "valore waarde värde "
        "wartość hodnota значение 值 値"
    ),
    "event": plain_words("action activity status state aktion vorgang"),
    "quality": plain_words("status state"),
}
_ID_WORDS = plain_words("id no nr num number name code nummer numéro n")
_SUMMED = plain_words("cumulative cumulated accumulated cum total sum kumuliert gesamt")
_NOT_THE_READING = plain_words(
    "limit threshold rate count max min target nominal tolerance alarm grenze grenzwert soll"
)
SENSORS = plain_words("sensor tag tagname varname channel capteur messstelle")  # a component, or a measure of one
ASIDES = plain_words(
    "comment comments note notes remark remarks description operator inspector user shift row index line "
    "table result millitm marker bemerkung kommentar prüfer schicht commentaire remarque observaciones unnamed0"
)
OTHER_QUANTITIES = plain_words(
    "temp temperature temperatur pressure druck speed rpm drehzahl humidity flow voltage battery"
)
TOTALS = plain_words(
    "total totals sum subtotal grandtotal average mean summe gesamt mittelwert totale totaal moyenne итого"
)


def without_unit(header: str) -> str:
    return UNIT.sub("", unicodedata.normalize("NFKC", header)) or header


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit(header))
    return tuple(filter(None, map(plain, re.split(r"[\W_]+", spaced))))


def match(header: str, role: str) -> Match:
    words = words_of(header)
    if role in ("component", "life"):
        words = tuple(word for word in words if word not in _ID_WORDS) or words
    whole, clear = "".join(words), _CLEAR[role]
    if role in ("level", "damage"):
        if _NOT_THE_READING.intersection(words) or ("level" in words and OTHER_QUANTITIES.intersection(words)):
            return Match.NONE
        if _CLEAR["damage"].intersection(words) and (role == "level") != bool(_SUMMED.intersection(words)):
            return Match.NONE  # "wear increment" is no level, and "total damage" is one
        clear |= _CLEAR["damage"] if role == "level" else frozenset()
    if plain(without_unit(header)) == role:
        return Match.OWN
    if whole in clear or (role == "component" and whole.removesuffix("id").removesuffix("nummer") in clear):
        return Match.WHOLLY
    if clear.intersection(words):
        return Match.PARTLY
    return Match.VAGUE if _VAGUE.get(role, frozenset()).intersection(words) else Match.NONE


def names_only_an_id(header: str) -> bool:
    """ "Machine no." does, and "Machine 2" does not."""
    words = set(words_of(header))
    return bool(words) and words <= _VAGUE["component"] | _ID_WORDS


def known_roles(headers: Iterable[str]) -> set[str]:
    return {
        role for header in headers for role in ("component", "time", "usage", "level", "damage") if match(header, role)
    }

"""Dates as people write them, taken apart. Which number is the day is for `date_order` to say."""

import polars as pl

_MONTHS = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Abbreviations with more than one meaning, such as CST and IST, are left out.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2}
_ZONE_HOURS |= {"eest": 3, "jst": 9, "kst": 9, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_MONTH_NAME = "|".join(sorted(_MONTH_NUMBERS, key=len, reverse=True))
DATE = (
    rf"^(?<first>[0-9]{{4}}|[0-9]{{1,2}}|{_MONTH_NAME})(?<mark>[-/. ]) ?"
    rf"(?<second>[0-9]{{1,2}}|{_MONTH_NAME})[-/., ]{{1,2}}(?<third>[0-9]{{4}}|[0-9]{{1,2}})\.?"
    r"(?:[t ,_-]{1,3}(?<hour>[0-9]{1,2})[:.h](?<minute>[0-9]{2})"
    r"(?:[:.](?<seconds>[0-9]{2})(?:[.,:](?<fraction>[0-9]{1,9}))?)? ?(?:(?<half>[ap])\.? ?m\.?)?)?"
    r"(?: ?(?<zone>z)| (?<named_zone>[a-z]{3,5}))?"
    r"(?: ?(?<sign>[+-])(?<zone_hours>[0-9]{1,2}):?(?<zone_minutes>[0-9]{2})?)?(?: [a-z]{3,5}| ?\[.*\]| \(.*\))?$"
)
COMPACT = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_RESPELLINGS = {
    r"^(mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)[a-z]*\.?,? ": "",
    r"(\d)(st|nd|rd|th)\b": "$1",
    r" (at|um|de) | {2,}": " ",
    r" uhr$": "",
    r"^(\d+) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?": "$1-$2-$3 ",
    # A month alone is its first day.
    r"^((?:19|20)\d\d)[-/](0[1-9]|1[0-2])$": "$1-$2-01",
    r"^(0?[1-9]|1[0-2])[-/]((?:19|20)\d\d)$": "$2-$1-01",
    rf"^({_MONTH_NAME})\.?[-/' ]{{1,2}}([0-9]{{4}}|[0-9]{{2}})$": "1-$1-$2",
    COMPACT + r"[t _]?(\d\d)(\d\d)(\d\d)($|[z.+-])": "$1-$2-$3 $4:$5:$6$7",
    COMPACT + r"[t _]?(\d\d)(\d\d)$": "$1-$2-$3 $4:$5",
    COMPACT + r"($| \d\d?:)": "$1-$2-$3$4",
}


def in_one_spelling(cells: pl.Series) -> pl.Series:
    cells = cells.str.normalize("NFKC").str.to_lowercase().str.strip_chars()
    if cells.str.contains("|".join(_RESPELLINGS)).any():
        for pattern, replacement in _RESPELLINGS.items():
            cells = cells.str.replace_all(pattern, replacement)
    return cells.str.strip_chars()


def date_parts(cells: pl.Series) -> pl.DataFrame:
    """The three numbers of each date, `order` if its own form shows it, seconds into the day, and its zone."""

    def number(name: str) -> pl.Expr:
        digits = pl.col(name).cast(pl.Int32, strict=False)
        return pl.coalesce(digits, pl.col(name).replace_strict(_MONTH_NUMBERS, default=None, return_dtype=pl.Int32))

    def count(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int32).fill_null(0)

    def is_name(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int32, strict=False).is_null()

    half, named = pl.col("half"), pl.coalesce("zone", "named_zone")
    hour = pl.when(half.is_null()).then(count("hour")).otherwise(count("hour") % 12 + 12 * (half == "p"))
    seconds = hour * 3600 + count("minute") * 60 + count("seconds")
    is_sound = (count("minute") < 60) & (count("seconds") <= 60) & (seconds <= 86_400)
    is_sound &= (count("zone_hours") < 24) & (half.ne_missing("a") | (count("hour") <= 12))
    fraction = ("0." + pl.col("fraction")).cast(pl.Float64).fill_null(0)
    offset = (count("zone_hours") * 3600 + count("zone_minutes") * 60) * (pl.col("sign") + "1").cast(pl.Int32)
    return (
        in_one_spelling(cells)
        .str.extract_groups(DATE)
        .struct.unnest()
        .select(
            first=number("first"),
            second=number("second"),
            third=number("third"),
            is_dotted=pl.col("mark") == ".",
            has_short_year=~pl.col("first").str.contains(r"\d{4}") & (pl.col("third").str.len_bytes() < 3),
            order=pl.when(is_name("first"))
            .then(pl.lit("mdy"))
            .when(pl.col("first").str.len_bytes() == 4)
            .then(pl.lit("ymd"))
            .when(is_name("second"))
            .then(pl.lit("dmy")),
            clock=pl.when(is_sound).then(seconds + fraction),
            offset=pl.coalesce(offset, 3600 * named.replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Int32)),
            names_zone=named.is_not_null(),
        )
    )


def days(order: str) -> pl.Expr:
    """Days since 1970 of the parts read in this order; null if there is no such date."""
    year, month, day = (pl.col(("first", "second", "third")[order.index(letter)]) for letter in "ymd")
    year = pl.when("has_short_year").then((year + 30) % 100 + 1970).when(year >= 1900).then(year)
    start = pl.date(year, pl.when(month.is_between(1, 12)).then(month), 1)
    return pl.when(day.is_between(1, start.dt.days_in_month())).then(start.cast(pl.Int32) + day - 1)


def zone_hours(name: str) -> int | None:
    return _ZONE_HOURS.get(name.lower())

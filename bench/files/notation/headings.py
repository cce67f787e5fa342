"""Column names as people write them: "Time (h)", "time_h", "TIME/h" are one name and one unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from bench.files.notation.units import is_unit

_BRACKETED = re.compile(r"(.*\S)\s*[(\[{]\s*(?:in\s+)?([^()\[\]{}]*?)\s*[)\]}]")
_TRAILING = re.compile(r"(.*?[^\s_,/-])(?:\s+in\s+|_in_|[\s_,/-]+|(?=%))([^\s_,/-]+)")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_LONGEST = 200
_NUMBER_WORDS = {"hundred": 1e2, "thousand": 1e3, "tausend": 1e3, "million": 1e6, "000": 1e3}
_POWER = r"10(?: ?(?:\^|\*\*) ?[({]?(?P<power>[-−+]?\d\d?)[)}]?|(?P<raised>⁻?[⁰¹²³⁴-⁹]{1,2}))"
_ROUND = r"(?P<round>1[eE][-+]?\d\d?|1(?:[,. ']000){1,3}|10{1,9}|0[.,]0{0,8}1|1k)(?![\d.,]\d|\d)"
_WORDED = r"(?P<word>hundred|thousand|tausend|million)s?(?: of)?\b"
_TIMES = r"(?:(?<![^\W_])(?-i:x|X )|(?<=[(\[])X|[×*·/÷]|\bin |\btimes )"
_TIME_WORD = r"(?:h|hrs?|hours|std|cycles|km|miles)\b"
_MULTIPLIERS = (
    re.compile(rf"(?<=.){_TIMES} ?(?:{_POWER}|{_ROUND})(?! ?k?Hz)", re.I),
    re.compile(rf"(?<![^\W_]){_POWER}(?: ?[x×*](?![^\W_]))?"),
    re.compile(rf"(?<=[(\[]){_ROUND}(?: ?[x×*](?![^\W_])|'?s\b(?: of)?)", re.I),
    re.compile(r"(?<=[(\[])[x×*] ?(?P<round>\d{1,6}(?:\.\d{1,6})?)(?![\d.,])", re.I),
    re.compile(rf"(?:\bin )?\b{_WORDED}", re.I),
    re.compile(r"(?<![\d,.] )(?<![\d,.])'?\b(?P<word>000)'?s?\b"),
)
_ROUND_TIMES = re.compile(rf"(?<=[(\[]){_ROUND}(?= ?{_TIME_WORD}[)\]]|[)\]])", re.I)
_TIME_NAME = re.compile(r"(?i)(?:\w+ ){0,2}(?:t|time|hours|life|age|duration|zeit|ttf|cycles)\b")


@lru_cache(4096)  # a folder of files repeats the same few names
def split_header(header: str) -> tuple[str, str]:
    """The name and the unit, which is "" when there is none."""
    text = " ".join(unicodedata.normalize("NFKC", header[:_LONGEST]).split())
    # The brackets of Re(Z) and Z'(a) hold no unit.
    if (match := _BRACKETED.fullmatch(text)) and match[2].casefold() not in ("z", "a", "b"):
        return match[1].rstrip(" _/,"), match[2]
    for candidate in (text, _CAMEL.sub(" ", text)):
        if (match := _TRAILING.fullmatch(candidate)) and is_unit(match[2]):
            return match[1], match[2]
    return text, ""


@lru_cache(4096)
def multiplier_in(heading: str) -> tuple[float, str]:
    """The factor that `Hours (x1000)` or `C (10^-6 F)` states, and the heading without it.

    The factor is 1 where there is none. Whether the numbers are yet to be multiplied by it, or
    have been, differs from one writer to the next.
    """
    text = heading[:_LONGEST]
    # `Time (1000 h)` counts thousands, but `C (1000 h)` was read at that age.
    patterns = (*_MULTIPLIERS, _ROUND_TIMES) if _TIME_NAME.match(text) else _MULTIPLIERS
    for pattern in patterns:
        match = pattern.search(text)
        if match and not (match[0][0] in "/i" and _follows_an_age(text, match)):
            rest = text[: match.start()] + " " + text[match.end() :]
            rest = re.sub(r"[(\[][\s,]*[)\]]|(?<=[(\[])[\s,]+|[\s,]+(?=[)\]])", "", rest)
            if (factor := _factor(match.groupdict())) not in (0, 1):
                return factor, " ".join(rest.split()).strip(" ,_")
    return 1.0, heading


def _follows_an_age(text: str, match: re.Match[str]) -> bool:
    """`C / 1000 h`, `Loss in 1000 h` and `105 °C/100 V` state conditions, not factors."""
    return bool(match.groupdict().get("round")) and not _TIME_NAME.match(text)


def _factor(found: dict[str, str | None]) -> float:
    if word := found.get("word"):
        return _NUMBER_WORDS[word.casefold()]
    if power := found.get("power") or found.get("raised"):
        return float(10.0 ** int(unicodedata.normalize("NFKC", power).replace("−", "-")))
    number = re.sub(r"(?<!^0)[,. '](?=000)", "", str(found["round"]).casefold().replace("k", "000"))
    return float(number.replace(",", "."))


def words(name: str) -> list[str]:
    """The words of a name, in lower case and without accents."""
    bare = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+|[%#]", _CAMEL.sub(" ", "".join(bare)).casefold())


@lru_cache(4096)
def key(name: str) -> str:
    """Equal for names that differ only in case, accents, spaces and punctuation."""
    return "".join(words(name))


def matching(headers: Sequence[str], name: str) -> list[str]:
    """The headings that are called so exactly, or else in any case, or else without their unit."""
    return (
        [each for each in headers if each == name]
        or [each for each in headers if key(each) == key(name) != ""]
        or [each for each in headers if key(split_header(each)[0]) == key(name) != ""]
    )

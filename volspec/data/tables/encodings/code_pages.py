"""The code pages that are told apart, and the words that their languages can spell."""

import re
from collections.abc import Callable, Sequence
from functools import partial

_WORD = re.compile(r"[^\W\d_]+")
# Signs that stand beside words and numbers in any language. Others show a wrong code page.
_SIGNS = set("€£¥¢$%‰°§©®™±×·«»¡¿“”„‘’–—…•№ºª²³½\xa0")  # noqa: RUF001
_WIDE_SIGNS = {*"\u3000、。「」【】・", *map(chr, range(0xFF01, 0xFF21))}
_INSIDE_A_WORD = re.compile(
    r"(?<=[^\W\d_])[^\w\x00-\x7f\u2019\u2013\u2014\xa0·]+(?=[^\W\d_])|[²³½](?=[^\W\d_])"
)
_WESTERN = (
    "àâæçéèêëîïôœùûü",
    "äöüßé",
    "áéíóúñü",
    "áàâãçéêíóôõú",
    "àèéìòù",
    "åäöéšž",
    "æøåé",
    "áéíóúýðþæö",
)
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_TURKISH = ("âçğıîöşûü\u0307",)  # a dotted capital I is two characters in lower case
# Letters that exist, in places where their languages do not have them.
_MISPLACED = re.compile(r"[^\x00-\x7f]{5}|.þ|[^aeiouyąęód]ź|ý.*ý")
_TURKISH_I = re.compile("..ý$")  # as cp1252 shows it


def _is_latin(alphabets: Sequence[str], word: str) -> bool:
    accented = [letter for letter in word.lower() if not letter.isascii()]
    if word.lower() == "".join(accented) and (alphabets is _WESTERN or len(word) > 2):
        return word.lower() in ("à", "è", "é", "å", "ö", "ø")
    is_odd = _MISPLACED.search(word.lower()) or (alphabets is _WESTERN and _TURKISH_I.search(word))
    is_spelt = any(set(accented) <= set(alphabet) for alphabet in alphabets)
    return is_spelt and not is_odd and _has_usual_case(word)


def _has_usual_case(word: str) -> bool:
    """Capitals stand at the start, throughout, or as ASCII letters inside a name."""
    rest = word[1:].replace("ß", "")
    if rest.isupper():
        return word[0].isupper()
    return not any(letter.isupper() and not letter.isascii() for letter in rest)


def _is_cyrillic(word: str) -> bool:
    letters = word.lower()
    is_spelt = re.fullmatch("(?![ъыь])[а-яёіїєґј]+", letters)  # noqa: RUF001
    is_odd = re.search("[аеиоуыэюяъь][ыьъ]|[бвгджзклмнпрстфхцчшщ]й", letters)
    return bool(is_spelt) and not is_odd and _has_usual_case(word)


def _is_greek(word: str) -> bool:
    accents = len(re.findall("[άέήίόύώΐΰ]", word.lower()))
    is_spelt = re.fullmatch("[ΐά-ώ]+", word.lower()) and "ς" not in word[:-1]
    return (
        bool(is_spelt)
        and _has_usual_case(word)
        and (accents == 1 or word.isupper() or len(word) < 4)
    )


def _is_common(codec: str, first: int, last: int, word: str) -> bool:
    """Whether the characters lie in the part of the code page that holds the everyday ones."""
    codes = [letter.encode(codec, "replace") for letter in word]
    if codec == "cp949" and any(code[-1] <= 0xA0 for code in codes):  # Windows' rare syllables
        return False
    return all(first <= int.from_bytes(code) <= last for code in codes)


# In the order of preference where nothing else decides.
CODE_PAGES: dict[str, Callable[[str], bool]] = {
    "cp1252": partial(_is_latin, _WESTERN),
    "cp1250": partial(_is_latin, _CENTRAL),
    "cp1254": partial(_is_latin, _TURKISH),
    "mac_roman": partial(_is_latin, _WESTERN),
    "cp1253": _is_greek,
    "cp1251": _is_cyrillic,
    "koi8_r": _is_cyrillic,
    "cp949": partial(_is_common, "cp949", 0xB0A1, 0xC8FE),
    "gb18030": partial(_is_common, "gb2312", 0xA3A1, 0xD7F9),
    "cp950": partial(_is_common, "cp950", 0xA2AF, 0xC67E),
    "cp932": partial(_is_common, "cp932", 0x8140, 0x9872),
}
EAST_ASIAN = ("cp949", "gb18030", "cp950", "cp932")


def plausibility(text: str, page: str) -> float:
    """The share of the characters beyond ASCII that stand in possible words, or are usual signs."""
    total = _beyond_ascii(text)
    text = _INSIDE_A_WORD.sub("?", text) if page not in EAST_ASIAN else text
    words = [word for word in _WORD.findall(re.sub("[ºª²³½]", " ", text)) if not word.isascii()]
    if page in EAST_ASIAN:
        # One accented letter and the letter after it also make a character, inside a Latin word.
        words = [word for word in words if not re.search(r"[a-z][^\x00-\x7f][a-z]", word)]
        letters = sum(map(CODE_PAGES[page], re.sub("[\x00-\x7f]", "", "".join(words))))
    else:
        letters = sum(map(_beyond_ascii, filter(CODE_PAGES[page], words)))
    signs = sum(
        sign in _SIGNS or (page in EAST_ASIAN and sign in _WIDE_SIGNS)
        for sign in text
        if not sign.isascii()
    )
    return (letters + signs) / total if total else 1.0


def _beyond_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))

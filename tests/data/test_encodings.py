"""Code pages are detected, and a note says how sure that is."""

import pytest

from volspec import InputError
from volspec.spec.decoding import read_text


def content(header, name, bars, encoding):
    rows = (f"{bar.d:%F};{name};{bar.v};{bar.c}\n" for bar in bars.itertuples())
    return f"{header}\n{''.join(rows)}".encode(encoding)


def severities(dataset):
    return [note.severity for note in dataset.notes if "`encoding`" in note]


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        ("gbk", "日期;ticker;volume;收盘价", "茅台"),
        ("big5", "日期;ticker;volume;close", "台積電"),
        ("shift_jis", "日付;ticker;volume;終値", "ソニー"),
        ("euc_kr", "날짜;ticker;volume;종가", "삼성전자"),
        ("cp1251", "Дата;ticker;volume;Цена", "Газпром"),
        ("koi8_r", "Дата;ticker;volume;Цена", "Газпром"),
        ("mac_roman", "Date;ticker;volume;Clôture", "Société"),
        ("cp1252", "Date;ticker;volume;Clôture", "Société"),
    ],
)
def test_a_code_page_that_the_header_confirms(encoding, header, name, bars, load, check):
    dataset = check(load(content(header, name, bars, encoding)))
    assert (dataset.asset, severities(dataset)) == (name, ["info"])


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1250", "Łódź Spółka"),
        ("cp1251", "Сбербанк России"),
        ("cp1252", "Münchener Rück"),
        ("cp1253", "Εθνική Τράπεζα"),
        ("cp1254", "Türkiye İş Bankas\u0131"),
        ("koi8_r", "Сбербанк России"),
        ("mac_roman", "Münchener Rück"),
        ("gbk", "中国平安保险"),
        ("shift_jis", "トヨタ自動車"),
    ],
)
def test_a_guess_is_a_caution_where_it_matters(encoding, name, bars, load, check):
    used = content("date;ticker;volume;close", name, bars, encoding)
    dataset = check(load(used))
    assert (dataset.asset, severities(dataset)) == (name, ["caution"])
    assert severities(check(load(used, encoding=encoding))) == []
    unused = content("date;remark;volume;close", name, bars, encoding)
    assert severities(check(load(unused))) == ["info"]


def test_bytes_that_do_not_fit_a_stated_encoding(bars, load, check):
    wrong = content("date;ticker;volume;close", "Nestlé", bars, "cp1252")
    assert severities(check(load(wrong, encoding="utf-8"))) == ["caution"]


@pytest.mark.parametrize("encoding", ["cp932", "gbk", "big5"])
@pytest.mark.parametrize("word", ["株", "日", "A股", "上海", "データ", "prices_中.csv", "茅台"])
def test_a_spec_in_an_east_asian_code_page_is_refused(word, encoding, save):
    raw = f"# 日本\npath: {word.encode(encoding, 'ignore').decode(encoding) or '中'}\n"
    with pytest.raises(InputError, match=r":2: .* Save the spec as UTF-8"):
        read_text(save(raw.encode(encoding)))


def test_a_western_spec_is_still_read(save):
    text = "description: Moody\u2019s view of Société Générale in Zürich, à 5 €\nstudy: Ändern\n"
    assert read_text(save(text.encode("cp1252")))[0] == text

"""What vendors call their columns."""

import re
from functools import lru_cache

from volspec.data.parsing.dates import plain

# For each role, its names without case, accents or punctuation, the most trusted first.
_NAMES = {
    "date": """date datetime timestamp dates tradedate tradingdate tradingday dlycaldt caldt
        datadate observationdate timeperiod exchangedate pricedate opentime timeopen
        gmttime localtime snappedat dtyyyymmdd yyyymmdd datum fecha data dato paivamaara tarih
        дата 日期 日付 날짜 day dt ts unix epoch period trddt 交易日期 交易日 年月日 일자
        ημερομηνια""",
    "time": "time timem tradetime clock zeit uhrzeit heure hora ora tid tijd czas время 时间",
    "ticker": """permno ticker symbol tic ric symroot sym tickers tscode instrument asset isin cusip
        stkcd stockcode indexcd secid gvkey permco 股票代码 证券代码 代码 證券代號 銘柄コード
        종목코드""",
    "adjusted": """adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice
        adjustedclosingprice adjclosingprice totreturnindexgrossdvds""",
    "close": """close closelast closeprice closingprice closing pxlast priceclose dlyclose last
        lastprice lasttrade price tradeprice trdprc1 settle settlement settlementprice mid midprice
        pxmid midquote prccd prc dlyprc nav schluss schlusskurs zuletzt letzter kurs cloture dernier
        cours cierre ultimo precio chiusura prezzo fechamento preco slot slotkoers koers stangning
        stangningskurs slutkurs senaste sluttkurs lukkekurs zamkniecie закрытие цена 收盘 收盘价
        終値 종가 clsprc clsindex 收盤 收盤價 kapanis κλεισιμο zaroar""",
    "open": """open openprice openingprice pxopen priceopen openprc dlyopen prcod eroffnung
        eroffnungskurs erster ouverture ouv apertura abertura opening oppning otwarcie откр
        открытие 开盘 开盘价 始値 시가 opnprc opnindex 開盤 開盤價
        ανοιγμα nyitoar""",
    "high": """high highprice pxhigh pricehigh askhi dlyhigh prchd max maximum hoch tageshoch
        hochstkurs haut plushaut maximo maxima massimo hoog hogsta hogstakurs najwyzszy макс 最高
        最高价 高値 고가 hiprc hiindex 最高價""",
    "low": """low lowprice pxlow pricelow bidlo dlylow prcld min minimum tief tagestief tiefstkurs
        bas plusbas minimo minima laag lagsta lagstakurs najnizszy мин 最低 最低价 安値 저가
        loprc loindex 最低價""",
    "bid": "bid bidprice bestbid pxbid bidclose closebid bidpx geld",
    "ask": "ask askprice bestask pxask askclose closeask askpx ofr offer brief",
    "return": """logreturn logreturns logret lnreturn lnret return returns ret dlyret dailyreturn
        dailyreturns simplereturn simplereturns pctreturn returnpct percentreturn returnpercent
        r rets retx rtn rtns logrtn dretwd dretnd rendite rendement 收益率""",
    # CRSP puts the market's returns beside those of a share.
    "market": "vwretd vwretx ewretd ewretx sprtrn",
    # These can be prices or returns; the values decide.
    "value": "value obsvalue indexvalue level rate exchangerate wert valeur valor",
    "other": """volume vol pxvolume tickvol totalvolume volumen volym wolumen umsatz turnover
        size qty quantity amount shares trades count openint openinterest oi spread marketcap
        成交量 成交额 成交金额 涨跌额 涨跌幅 换手率 前收盘 出来高 거래량 объем nobs change chg
        pctchange changepct var dividend dividends stocksplits splits capitalgains bidsiz ofrsiz
        bidsize asksize bidvolume askvolume rf id index rownames unnamed0 n no obs year month week
        weekday prevclose previousclose""",
}
_ROLES = {
    plain(name): (role, rank)
    for role, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}
PRICE_ROLES = ("adjusted", "close", "open", "high", "low", "bid", "ask", "return", "market")
_BENCHMARKS = ("mkt", "market", "index", "benchmark", "bench", "sp500", "spx", "vw", "ew", "rf")
SERIES_ROLES = {"adjusted", "close", "return", "value"}


@lru_cache(2**15)  # each asset of a wide file looks through all the names
def key(name: str) -> str:
    """A name without case, accents, punctuation or the number in '4. close'."""
    return re.sub(r"^[0-9]+[a-z]?\. |[\W_]", "", plain(name))


@lru_cache(2**15)
def role_of(name: str) -> tuple[str, int]:
    """The role and the name's rank within it, or ('', 0). A unit in brackets is ignored."""
    bare = re.sub(r"(?<=.)[(\[].*[)\]]|\b(?:in )?(?:USD|EUR|GBP|UTC|GMT)$", "", name[:200])
    return _ROLES.get(key(name)) or _ROLES.get(key(bare)) or ("", 0)


def names_the_market(name: str) -> bool:
    """Whether a column holds the return that a share is compared with, such as 'mkt_ret'."""
    role, _, label = split_label(name)
    return role_of(name)[0] == "market" or (role == "return" and key(label) in _BENCHMARKS)


def split_label(name: str) -> tuple[str, int, str]:
    """The role, rank and asset in a name such as 'IBM.Close' or 'Adj Close_IBM'."""
    cuts = [match.span() for match in re.finditer(r"['\")]*[ ._:,|-]+['\"(]*", name[:200])]
    halves = [(name[end:], name[:start]) for start, end in cuts]
    halves += [(name[:start], name[end:]) for start, end in cuts]
    for word, label in sorted(halves, key=lambda half: -len(key(half[0]))):
        role, rank = _ROLES.get(key(word), ("", 0))
        if role in PRICE_ROLES or key(word) == "volume":
            return role, rank, label.strip("()'\" ")
    return "", 0, ""

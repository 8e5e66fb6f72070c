"""Currency codes, their minor units, and the currency in which each exchange quotes."""

MINOR_UNITS = {
    **dict.fromkeys(("GBp", "GBX", "gbx", "GBx"), "GBP"),
    **dict.fromkeys(("ZAc", "ZAC", "ZAX"), "ZAR"),
    **dict.fromkeys(("ILA", "ILa", "ILs", "ILX"), "ILS"),
    **dict.fromkeys(("USX", "USc", "USd"), "USD"),
    **dict.fromkeys(("EUX", "EUr"), "EUR"),
    "KWF": "KWD",
}
_EXCHANGES = {
    "USD": "XNYS CMES IEPA XCBF",
    "EUR": "XAMS XBRU XPAR XLIS XDUB XETR XFRA XDUS XHAM XSTU XEUR XEEE XMIL XMAD XHEL XWBO ASEX XLUX XLJU XTAL XRIS",
    "GBP": "XLON",
    "JPY": "XTKS",
    "CHF": "XSWX",
    "CAD": "XTSE",
    "AUD": "XASX",
    "NZD": "XNZE",
    "HKD": "XHKG",
    "CNY": "XSHG",
    "INR": "XBOM",
    "KRW": "XKRX",
    "TWD": "XTAI",
    "SGD": "XSES",
    "MYR": "XKLS",
    "THB": "XBKK",
    "IDR": "XIDX",
    "PHP": "XPHS",
    "PKR": "XKAR",
    "SEK": "XSTO",
    "NOK": "XOSL",
    "DKK": "XCSE",
    "ISK": "XICE",
    "PLN": "XWAR",
    "CZK": "XPRA",
    "HUF": "XBUD",
    "RON": "XBSE",
    "RUB": "XMOS",
    "TRY": "XIST",
    "ILS": "XTAE",
    "SAR": "XSAU",
    "KZT": "AIXK",
    "ZAR": "XJSE",
    "BRL": "BVMF",
    "MXN": "XMEX",
    "ARS": "XBUE",
    "CLP": "XSGO",
    "COP": "XBOG",
    "PEN": "XLIM",
}
MARKET_CURRENCIES = {calendar: code for code, calendars in _EXCHANGES.items() for calendar in calendars.split()}
CODES = {*_EXCHANGES, "CNH", "KWD", "AED", "QAR"}


def major_unit(code: str) -> tuple[str, float]:
    """The currency, and what one unit of a price is worth in it."""
    if code in MINOR_UNITS:
        return MINOR_UNITS[code], 0.001 if code == "KWF" else 0.01
    return code.upper(), 1.0

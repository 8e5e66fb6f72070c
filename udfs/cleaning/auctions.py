"""How many minutes after its calendar's close an exchange's closing auction may print."""

# New York has no window, because trading goes on after its bell: only a print that is marked as the auction counts.
AUCTION_MINUTES = {
    # The auction ends on the bell, and its prints take a moment.
    **dict.fromkeys(("XCSE", "XHEL", "XICE", "XSHG", "XSTO", "XTKS"), 1),
    **dict.fromkeys(("ASEX", "XBOG", "XBSE", "XKLS", "XLIM", "XLIT", "XPHS", "XRIS", "XSGO", "XTAL"), 1),
    # The same, with a random end or a short extension.
    **dict.fromkeys(("BVMF", "XDUB", "XJSE", "XKRX", "XSWX", "XTAI", "XWAR"), 5),
    # The auction starts at the bell and takes five minutes, or more when it is extended.
    **dict.fromkeys(("XAMS", "XBRU", "XBUD", "XETR", "XFRA", "XLIS", "XLON", "XMAD", "XMIL", "XOSL"), 10),
    **dict.fromkeys(("XIST", "XMOS", "XPAR", "XPRA", "XSES", "XWBO"), 10),
    # It ends at most ten minutes after the bell.
    **dict.fromkeys(("XBKK", "XHKG", "XSAU", "XTAE", "XTSE"), 11),
    "XASX": 13,
    "XIDX": 16,
    "XNZE": 16,
}

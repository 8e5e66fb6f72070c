-- Whether a price ratio of 1 or more is close to that of a usual split, or beyond any real night's move.
create macro looks_like_split(ratio) as
    ratio > 7.5
    or abs(ratio / 1.5 - 1) < 0.03
    or abs(ratio / 2.5 - 1) < 0.03
    or ratio > 1.8 and abs(ratio / round(ratio) - 1) < 0.07

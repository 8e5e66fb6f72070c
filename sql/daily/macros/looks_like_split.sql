-- Whether a price ratio of 1 or more is close to that of a usual split, or beyond any usual night's move.
-- `noise` is the usual size of the log move that comes on top, where the ratio is not of a single night.
create macro looks_like_split(ratio, noise := 0) as
    ratio > 7.5
    or least(abs(ratio / 1.5 - 1), abs(ratio / 2.5 - 1)) < least(greatest(0.03, 2 * noise), 0.06)
    or ratio > 1.75 and abs(ratio / round(ratio) - 1) < least(greatest(0.07, 4 * noise), 0.12)

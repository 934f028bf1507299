"""Tells a row of units, or of types, from a row of names."""

import re

PREFIXED = r"[pnuµμmcdhkMG]?(?:[mgslLVAWJNTKMSΩUB]|Hz|Pa|mol|bar|eV|Bq|Gy|ohm|Wh|cal|lx)"
WORDS = (
    r"%|‰|-+|–|1|°[CF]?|deg(?:rees?)?[ _]?[CF]?|rad|sec(?:onds?)?|min(?:utes?)?|h|hrs?|hours?|d"
    r"|days?|y(?:ea)?rs?|pp[mbt]v?|psi|psu|rpm|bpm|dBm?|mmHg|atm|ft|in|lbs?|oz|ha|t|a\.?u\.?"
    r"|counts?|percent|units?|none|met(?:er|re)s?|grams?|volts?|[$€£]|USD|EUR|NTU|TS|RN|Avg|Smp|Tot"
    r"|int(?:eger)?\d*|float\d*|double|real|numeric|num|string|str|text|bool(?:ean)?"
)
FACTOR = rf"(?:{PREFIXED}|(?i:{WORDS}))(?:\^?-?\d|[²³]|⁻[¹²³])?"
UNIT = re.compile(rf"[(\[<{{].*[)\]>}}]|{FACTOR}(?: ?[/*·. ] ?{FACTOR})*")


def are_units(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    known = sum(len(cell) < 30 and bool(UNIT.fullmatch(cell)) for cell in filled)
    return 2 * known > len(filled)

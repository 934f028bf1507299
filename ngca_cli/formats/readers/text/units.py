"""Units: in a row under the names, and beside the numbers in a column."""

import re
from collections import Counter
from collections.abc import Collection

from ngca_cli.formats.readers.text.cells import has_value

PREFIXED = r"[pnuµμmcdhkMG]?(?:[mgslLVAWJNTKMSΩUB]|Hz|Pa|mol|bar|eV|Bq|Gy|ohm|Wh|cal|lx)"
WORDS = (
    r"%|‰|-+|–|1|°[CF]?|deg(?:rees?)?[ _]?[CF]?|rad|sec(?:onds?)?|min(?:utes?)?|h|hrs?|hours?|d"
    r"|days?|y(?:ea)?rs?|pp[mbt]v?|psi|psu|rpm|bpm|dBm?|mmHg|atm|ft|in|lbs?|oz|ha|t|a\.?u\.?"
    r"|counts?|percent|units?|none|met(?:er|re)s?|grams?|volts?|[$€£]|USD|EUR|NTU|TS|RN|Avg|Smp|Tot"
    r"|int(?:eger)?\d*|float\d*|double|real|numeric|num|string|str|text|bool(?:ean)?"
)
FACTOR = rf"(?:{PREFIXED}|(?i:{WORDS}))(?:\^?-?\d|[²³]|⁻[¹²³])?"
UNIT = re.compile(rf"[(\[<{{].*[)\]>}}]|{FACTOR}(?: ?[/*·. ] ?{FACTOR})*")
CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽¢]|USD|EUR|GBP|CHF|JPY|CNY|INR|kr|zł|円|元"
AMOUNT = re.compile(rf"[-+(]?({CURRENCY})? ?([-+]?[\d.,' ]*\d) ?(\D.*?)??\)?")


def are_amounts(cells: Collection[str]) -> bool:
    """Whether most cells are numbers with one unit, as $250, 12% and 3.5 kg are."""
    units = Counter[str]()
    for cell in cells:
        match = AMOUNT.fullmatch(" ".join(cell.split()))
        if not (match and has_value(match[2])):
            continue
        currency, unit = match[1], match[3]
        if currency or (unit and (re.fullmatch(CURRENCY, unit) or _is_unit(unit))):
            units[currency or unit.removesuffix("s")] += 1
    return 2 * max(units.values(), default=0) > len(cells)


def _is_unit(text: str) -> bool:
    """A lone capital, as in the class 1A or the stage 2B, is more often part of a name."""
    return bool(UNIT.fullmatch(text)) and not re.fullmatch(r"[A-Z]|[-+–(\[<{].*", text)


def are_units(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    known = sum(len(cell) < 30 and bool(UNIT.fullmatch(cell)) for cell in filled)
    return 2 * known > len(filled)

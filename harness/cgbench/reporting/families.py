"""Families of problems: variants of one function, which should not count as separate evidence.

A family is the first four letters of a name, or the letters before a digit if there are fewer.
"""

import re
from functools import cache

# Names that begin differently but are the same function, or it rescaled, or fit the same data.
_RELATIVES = {
    "BROY": "BRYBND|SBRYBND|SSBRYBND",
    "COSI": "SCOSINE|SSCOSINE",
    "CURL": "SCURLY",
    "DANW": "DANIWOOD",
    "DIAM": "DMN",
    "DQRT": "QUARTC",
    "HUMP": "GENHUMPS",
    "KOWO": "MGH09",
    "MINS": "FMINS|LMINSURF|NLMSURF",
    "MSQR": "SPMSRTLS",
    "ROSE": "CHNROSNB|CHNRSNB|ERRINR|EXTROSNB|FLETCHCR|GENROSE|LOGROS|SROSENBR",
    "WOOD": "CHAINWOO",
}
_RELATED = re.compile("|".join(f"(?P<{head}>{names})" for head, names in _RELATIVES.items()))
_LETTERS = re.compile(r".*?[A-Z](?=\d)|.*")


@cache
def family(name: str) -> str:
    name = name.upper()
    if relative := _RELATED.match(name):
        return str(relative.lastgroup)
    return _LETTERS.findall(name[:5])[0][:4]

"""The split of a collection into a half for choosing settings and a half for judging them.

Variants of one problem must fall on one side, or the held-out half would not be new. A family is
the first four letters of a name, and a digest of it picks the side, so no result has a say.
"""

import hashlib
import re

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


def family(name: str) -> str:
    name = name.upper()
    for head, pattern in _RELATIVES.items():
        if re.match(pattern, name):
            return head
    return re.sub(r"(?<=[A-Z])\d.*", "", name)[:4]


def is_held_out(name: str) -> bool:
    return hashlib.sha256(family(name).encode()).digest()[0] % 2 == 1

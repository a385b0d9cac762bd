"""The problems on which cg-lbfgs-plus is tuned and judged: which are held out, and at what sizes.

Variants of one problem must fall on one side, or the held-out side would not be new. So the split
is by family. No result had a say in it.
"""

from cgbench.reporting.families import family

# The families that had no say in the diagonal, the pairs or the first search. They are the half
# that a digest of the family's name picked, less Table 1's families; less ARWH, EXPL, LINV, PENT,
# ROSZ and YATP, whose failures shaped the design; and less TORS, which gives the tuning side a
# problem with an obstacle.
HELD_OUT = frozenset(
    """
    AIRC ALLI BARD BEAL BIGG BOX BOXB BQPG BRAN CAME CHEB CRAG DECO DGOS DIXM DJTL DRCA EG EGGC ELAT
    EXPF FREU GAUS GROW HADA HAHN HART HATF HEAR HYDC JENS JNLB KOEB KSSL MDHO MEXH MGH MODB MUON
    NCVX NONS OBST OSBO PENA PSPD RAYB S SINQ SISS SNAI SSI STRE VARD VESU WATS WAYS
    """.split()  # noqa: SIM905
)

# The DIAMON and DMN fits are left out: they would take longer than all the other small problems.
TOO_SLOW = "DIAM"

# Problems, and the SIF parameters that give them about 1,000 and about 10,000 variables. Those
# whose cost grows as n² have the first size only.
_SIZES: dict[str, list[dict[str, int]]] = {
    """
    ARWHEAD BROYDN3DLS BRYBND COSINE CURLY30 CYCLIC3LS DEGTRID2 DIAGIQB DIAGIQE DIAGIQT DIAGPQB
    DIAGPQE DIAGPQT DIXON3DQ DQRTIC EDENSCH EG2 ENGVAL1 EXTROSNB FLETBV3M FLETCBV2 FLETCHCR FREUROTH
    GENHUMPS GENROSE GENROSEB INDEF LEVYMONT10 LIARWHD MOREBV NCB20 NCB20B NCVXBQP2 NCVXBQP3
    NONCVXU2 NONCVXUN NONDIA NONDQUAR NONSCOMP OSCIGRAD PENALTY1 PENTDI POWELLSG POWER QINGB SBRYBND
    SCHMVETT SCURLY10 SINEALI SINQUAD SINQUAD2 SPARSINE SPARSQUR SSBRYBND SSCOSINE STRTCHDV TOINTGSS
    TQUARTIC TRIDIA VARDIM
    """: [{"N": 1000}, {"N": 10_000}],
    "ARGTRIGLS BROWNAL HARKERP2 KSSLS": [{"N": 1000}],
    "BRATU1D": [{"N": 1001}, {"N": 9999}],
    "CHENHARK": [{"N": n, "NFREE": n // 2, "NDEGEN": n // 5} for n in (1000, 10_000)],
    "CLPLATEB FMINSRF2 FMINSURF LMINSURF": [{"P": 34}, {"P": 100}],
    "CRAGGLVY": [{"M": 499}, {"M": 4999}],
    "CYCLOOCFLS CYCLOOCTLS": [{"P": 336}, {"P": 3332}],
    """
    DIXMAANA1 DIXMAANE1 DIXMAANF DIXMAANG DIXMAANI1 DIXMAANK DIXMAANM1 DIXMAANO DIXMAANP
    """: [{"M": 334}, {"M": 3333}],
    "DRCAV1LQ DRCAV2LQ DRCAV3LQ": [{"M": 32}],
    "EIGENALS EIGENBLS HADAMALS": [{"N": 32}],
    "EXPLIN EXPLIN2 QRTQUAD": [{"N": 1200, "M": 100}, {"N": 10_000, "M": 1000}],
    "JNLBRNG1 JNLBRNG2 JNLBRNGA": [{"PT": 34, "PY": 34}, {"PT": 100, "PY": 100}],
    "LINVERSE": [{"N": 501}, {"N": 5000}],
    "MODBEALE": [{"N/2": 500}, {"N/2": 5000}],
    "MSQRTALS MSQRTBLS": [{"P": 32}],
    "OBSTCLAL OBSTCLBL OBSTCLBM OBSTCLBU": [{"PX": 34, "PY": 34}, {"PX": 100, "PY": 100}],
    "QR3DLS": [{"M": 26}],
    "RAYBENDL": [{"NKNOTS": 512}, {"NKNOTS": 5000}],
    "SPMSRTLS": [{"M": 334}, {"M": 3334}],
    """
    TORSION1 TORSION2 TORSION3 TORSION4 TORSION5 TORSIONA TORSIONB TORSIONC TORSIOND TORSIONE
    TORSIONF
    """: [{"Q": 17}, {"Q": 50}],
    "VAREIGVL": [{"N": 999}, {"N": 9999}],
    "WOODS": [{"NS": 250}, {"NS": 2500}],
    "YATP1CLS YATP1LS YATP2CLS YATP2LS": [{"N": 31}, {"N": 50}],
}
LARGE = {name: sizes for names, sizes in _SIZES.items() for name in names.split()}

# Each large problem runs from three starts, with `perturb` at each of these sizes.
PERTURBATIONS = (1e-15, 1e-6, 1e-2)


def is_held_out(name: str) -> bool:
    return family(name) in HELD_OUT

# Table 1 of R. Pytlak and T. Tarnawski, "Preconditioned conjugate gradient algorithms for nonconvex
# problems", Pacific Journal of Optimization 2(1), 81-104, 2006.
#
# `params` are the SIF parameters that give the paper's n. `paper` holds its function evaluations (IF)
# and CPU seconds. The paper prints LIARWHD as LIARWD.
problems:
  - name: BROWNAL
    n: 1000
    params: {N: 1000}
    paper:
      cg-lbfgs-1: {IF: 30, CPU: 3.19}
      cg-lbfgs-2: {IF: 43, CPU: 4.35}
      lbfgsb: {IF: 15, CPU: 1.76}
  - name: BROYDN7D
    n: 1000
    params: {N/2: 500}
    paper:
      cg-lbfgs-1: {IF: 473, CPU: 3.14}
      cg-lbfgs-2: {IF: 511, CPU: 2.46}
      lbfgsb: {IF: 387, CPU: 2.07}
  - name: BRYBND
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 73, CPU: 4.73}
      cg-lbfgs-2: {IF: 91, CPU: 5.43}
      lbfgsb: {IF: 120, CPU: 6.18}
  - name: CHAINWOO
    n: 10000
    params: {NS: 4999}
    paper:
      cg-lbfgs-1: {IF: 590, CPU: 38.10}
      cg-lbfgs-2: {IF: 310, CPU: 19.13}
      lbfgsb: {IF: 34386, CPU: 2125.00, converged: false}
  - name: DIXON3DQ
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 4059, CPU: 198.35}
      cg-lbfgs-2: {IF: 7444, CPU: 347.09}
      lbfgsb: {IF: 4408, CPU: 169.20}
  - name: DQDRTIC
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 14, CPU: 0.55}
      cg-lbfgs-2: {IF: 28, CPU: 1.10}
      lbfgsb: {IF: 29, CPU: 1.24}
  - name: DQRTIC
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 50, CPU: 1.58}
      cg-lbfgs-2: {IF: 72, CPU: 2.26}
      lbfgsb: {IF: 47, CPU: 1.69}
  - name: EIGENALS
    n: 110
    params: {N: 10}
    paper:
      cg-lbfgs-1: {IF: 1746, CPU: 2.63}
      cg-lbfgs-2: {IF: 1097, CPU: 1.50}
      lbfgsb: {IF: 905, CPU: 0.53}
  - name: EXTROSNB
    n: 1000
    params: {N: 1000}
    paper:
      cg-lbfgs-1: {IF: 4695, CPU: 19.89}
      cg-lbfgs-2: {IF: 26207, CPU: 104.88}
      lbfgsb: {IF: 13095, CPU: 40.31}
  - name: FLETCHBV
    n: 1000
    params: {N: 1000}
    paper:
      cg-lbfgs-1: {IF: 3518, CPU: 21.01}
      cg-lbfgs-2: {IF: 3318, CPU: 17.46}
      lbfgsb: {IF: 3270, CPU: 13.16}
  - name: FLETCHCR
    n: 1000
    params: {N: 1000}
    paper:
      cg-lbfgs-1: {IF: 9706, CPU: 43.69}
      cg-lbfgs-2: {IF: 8084, CPU: 34.93}
      lbfgsb: {IF: 5408, CPU: 18.34}
  - name: FMINSURF
    n: 10000
    params: {P: 100}
    paper:
      cg-lbfgs-1: {IF: 969, CPU: 64.13}
      cg-lbfgs-2: {IF: 967, CPU: 59.87}
      lbfgsb: {IF: 1103, CPU: 60.47}
  - name: GENHUMPS
    n: 1000
    params: {N: 1000}
    paper:
      cg-lbfgs-1: {IF: 3213, CPU: 17.47}
      cg-lbfgs-2: {IF: 3533, CPU: 17.09}
      lbfgsb: {IF: 3116, CPU: 12.93}
  - name: GENROSE
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 37817, CPU: 2358.43}
      cg-lbfgs-2: {IF: 33004, CPU: 1898.72}
      lbfgsb: {IF: 24001, CPU: 1270.34}
  - name: HILBERTA
    n: 100
    params: {N: 100}
    paper:
      cg-lbfgs-1: {IF: 593, CPU: 3.58}
      cg-lbfgs-2: {IF: 659, CPU: 3.74}
      lbfgsb: {IF: 860, CPU: 4.57}
  - name: LIARWHD
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 56, CPU: 2.97}
      cg-lbfgs-2: {IF: 39, CPU: 1.86}
      lbfgsb: {IF: 33, CPU: 1.60}
  - name: MANCINO
    n: 100
    params: {N: 100}
    paper:
      cg-lbfgs-1: {IF: 21, CPU: 1.24}
      cg-lbfgs-2: {IF: 31, CPU: 1.95}
      lbfgsb: {IF: 15, CPU: 0.90}
  - name: MOREBV
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 56, CPU: 3.15}
      cg-lbfgs-2: {IF: 71, CPU: 3.66}
      lbfgsb: {IF: 63, CPU: 3.23}
  - name: NONCVXU2
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 4314, CPU: 275.32}
      cg-lbfgs-2: {IF: 3556, CPU: 220.65}
      lbfgsb: {IF: 3243, CPU: 186.83}
  - name: NONCVXUN
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 4769, CPU: 299.08}
      cg-lbfgs-2: {IF: 5825, CPU: 356.70}
      lbfgsb: {IF: 4067, CPU: 226.30}
  - name: NONDIA
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 30, CPU: 1.14}
      cg-lbfgs-2: {IF: 19, CPU: 0.61}
      lbfgsb: {IF: 23, CPU: 1.06}
  - name: NONDQUAR
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 1655, CPU: 79.69}
      cg-lbfgs-2: {IF: 1860, CPU: 84.28}
      lbfgsb: {IF: 1324, CPU: 52.88}
  - name: POWELLSG
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 897, CPU: 38.47}
      cg-lbfgs-2: {IF: 165, CPU: 6.26}
      lbfgsb: {IF: 112, CPU: 4.42}
  - name: POWER
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 755, CPU: 37.41}
      cg-lbfgs-2: {IF: 619, CPU: 26.04}
      lbfgsb: {IF: 650, CPU: 26.99}
  - name: QUARTC
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 50, CPU: 1.70}
      cg-lbfgs-2: {IF: 72, CPU: 2.33}
      lbfgsb: {IF: 47, CPU: 1.77}
  - name: SCHMVETT
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 73, CPU: 5.38}
      cg-lbfgs-2: {IF: 74, CPU: 4.80}
      lbfgsb: {IF: 51, CPU: 3.58}
  - name: SENSORS
    n: 100
    params: {N: 100}
    paper:
      cg-lbfgs-1: {IF: 45, CPU: 1.39}
      cg-lbfgs-2: {IF: 55, CPU: 1.67}
      lbfgsb: {IF: 25, CPU: 0.78}
  - name: SPARSINE
    n: 1000
    params: {N: 1000}
    paper:
      cg-lbfgs-1: {IF: 13488, CPU: 72.06}
      cg-lbfgs-2: {IF: 9841, CPU: 48.81}
      lbfgsb: {IF: 9671, CPU: 40.35}
  - name: SPMSRTLS
    n: 10000
    params: {M: 3334}
    paper:
      cg-lbfgs-1: {IF: 299, CPU: 21.59}
      cg-lbfgs-2: {IF: 258, CPU: 17.18}
      lbfgsb: {IF: 246, CPU: 16.57}
  - name: SROSENBR
    n: 10000
    params: {N/2: 5000}
    paper:
      cg-lbfgs-1: {IF: 35, CPU: 1.21}
      cg-lbfgs-2: {IF: 31, CPU: 1.04}
      lbfgsb: {IF: 20, CPU: 0.79}
  - name: TOINTGSS
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 51, CPU: 2.48}
      cg-lbfgs-2: {IF: 47, CPU: 2.01}
      lbfgsb: {IF: 28, CPU: 1.31}
  - name: TQUARTIC
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 32, CPU: 1.21}
      cg-lbfgs-2: {IF: 42, CPU: 1.44}
      lbfgsb: {IF: 30, CPU: 1.21}
  - name: TRIDIA
    n: 10000
    params: {N: 10000}
    paper:
      cg-lbfgs-1: {IF: 5999, CPU: 306.65}
      cg-lbfgs-2: {IF: 4082, CPU: 189.54}
      lbfgsb: {IF: 5699, CPU: 240.61}
  - name: VAREIGVL
    n: 10000
    params: {N: 9999, M: 4}
    paper:
      cg-lbfgs-1: {IF: 33, CPU: 2.44}
      cg-lbfgs-2: {IF: 295, CPU: 24.61}
      lbfgsb: {IF: 21, CPU: 1.62}
  - name: WOODS
    n: 10000
    params: {NS: 2500}
    paper:
      cg-lbfgs-1: {IF: 88, CPU: 3.81}
      cg-lbfgs-2: {IF: 60, CPU: 2.72}
      lbfgsb: {IF: 131, CPU: 5.62}

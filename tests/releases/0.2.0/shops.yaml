algo: auto
budget: 12
holidays: DE
horizon: 7
known:
- offer
members:
- algo: naive
  base: last
  weight: 0.0002
  window: 7
- algo: rls
  base: last
  centre: 4.583907530090576
  clip: 16.0
  drift: 0.0
  epsilon: 0.06927936431137577
  forgetting: 0.998
  inputs: differences
  known-centre:
  - 0.12869198312236288
  known-scale:
  - 1.4430535649626777
  lags:
  - 1
  - 2
  - 7
  - 8
  - 14
  - 15
  - 21
  - 22
  - 28
  - 29
  - 35
  - 36
  - 42
  - 43
  - 49
  - 50
  root: 4
  weight: 0.2421
  window: 7
- algo: rls
  base: last
  centre: 4.583907530090576
  clip: 16.0
  drift: 0.0
  epsilon: 0.06927936431137577
  forgetting: 0.998
  inputs: levels
  known-centre:
  - 0.12869198312236288
  known-scale:
  - 1.0200036209927401
  lags:
  - 1
  - 2
  - 7
  - 8
  - 14
  - 15
  - 21
  - 22
  - 28
  - 29
  - 35
  - 36
  - 42
  - 43
  - 49
  - 50
  root: 4
  weight: 0.2386
  window: 7
- algo: rls
  base: last
  centre: 4.583907530090576
  clip: 16.0
  drift: 0.0
  epsilon: 0.06997365869598751
  forgetting: 0.998
  inputs: levels
  known-centre:
  - 0.12869198312236288
  known-scale:
  - 1.0200036209927401
  lags:
  - 1
  - 2
  - 3
  - 4
  - 5
  - 6
  - 7
  - 8
  - 13
  - 14
  - 15
  - 20
  - 21
  - 22
  root: 4
  weight: 0.1841
  window: 7
- algo: sm-kap
  bandwidth: 136.10255910080855
  base: last
  bound: 51.36298703446056
  bound-ratio: 0.25
  budget: 12
  centre: 456.814204315308
  clip: 16.0
  drift: 0.0
  epsilon: 0.3
  inputs: levels
  kernel: gaussian
  known-centre:
  - 0.12869198312236288
  known-scale:
  - 438.727101397577
  lags:
  - 1
  - 2
  - 3
  order: 7
  reuse: centres
  weight: 0.0001
  window: 7
- algo: sm-kap
  bandwidth: 796.7772023174572
  base: last
  bound: 204.98189667807944
  bound-ratio: 1.0
  budget: 12
  centre: 456.814204315308
  clip: 16.0
  drift: 0.0
  epsilon: 0.3
  inputs: levels
  kernel: gaussian
  known-centre:
  - 0.12869198312236288
  known-scale:
  - 438.727101397577
  lags:
  - 1
  - 2
  - 3
  - 4
  - 5
  - 6
  - 7
  order: 7
  reuse: centres
  weight: 0.0006
  window: 7
- algo: sm-kap
  bandwidth: 1037.778435869364
  base: last
  bound: 153.53434918433308
  bound-ratio: 0.75
  budget: 12
  centre: 456.814204315308
  clip: 16.0
  drift: 0.0
  epsilon: 0.003
  inputs: levels
  kernel: gaussian
  known-centre:
  - 0.12869198312236288
  known-scale:
  - 438.727101397577
  lags:
  - 1
  - 2
  - 3
  - 4
  - 5
  - 6
  - 7
  - 8
  - 9
  - 10
  - 11
  - 12
  - 13
  - 14
  - 15
  - 16
  - 17
  - 18
  - 19
  - 20
  - 21
  - 22
  - 23
  - 24
  - 25
  order: 7
  reuse: centres
  weight: 0.0014
  window: 7
- algo: sm-kap
  bandwidth: 1059.7904029760575
  base: last
  bound: 153.84574341495914
  bound-ratio: 0.75
  budget: 12
  centre: 456.814204315308
  clip: 16.0
  drift: 0.0
  epsilon: 0.1
  inputs: levels
  kernel: gaussian
  known-centre:
  - 0.12869198312236288
  known-scale:
  - 438.727101397577
  lags:
  - 1
  - 2
  - 3
  - 6
  - 7
  - 8
  order: 7
  reuse: centres
  weight: 0.0019
  window: 7
- algo: rbf-rls
  bandwidth: 0.870251320653767
  base: last
  budget: 12
  centre: 4.583907530090576
  clip: 16.0
  drift: 0.0
  epsilon: 0.6997365869598752
  forgetting: 0.999
  inputs: differences
  kernel: gaussian
  known-centre:
  - 0.12869198312236288
  known-scale:
  - 1.4430535649626777
  lags:
  - 1
  - 2
  - 3
  - 4
  - 5
  - 6
  - 7
  - 8
  - 13
  - 14
  - 15
  - 20
  - 21
  - 22
  ridge: 0.03
  root: 4
  threshold: 0.9
  weight: 0.171
  window: 7
- algo: rbf-rls
  bandwidth: 2.380563499805543
  base: last
  budget: 12
  centre: 4.583907530090576
  clip: 16.0
  drift: 0.0
  epsilon: 0.7042197864222486
  forgetting: 0.999
  inputs: differences
  kernel: gaussian
  known-centre:
  - 0.12869198312236288
  known-scale:
  - 1.4430535649626777
  lags:
  - 1
  - 2
  - 3
  - 4
  - 5
  - 6
  - 7
  - 8
  - 9
  - 10
  - 11
  - 12
  - 13
  - 14
  - 15
  - 16
  - 17
  - 18
  - 19
  - 20
  - 21
  - 22
  - 23
  - 24
  - 25
  ridge: 1.0
  root: 4
  threshold: 0.9
  weight: 0.16
  window: 7
- algo: pooled
  season:
  - 7
  seasonality: multiplicative
  weight: 1.0
- algo: direct
  season:
  - 7
  weight: 8.0
season:
- 7
window: 7

# Hansen and Lunde (2005) asked whether anything beats a GARCH(1,1). This is their design, on
# IBM prices from 2000 to 2013. Only `study`, `datasets` and `models` are required.

study: ibm                       # its name in the store; one store holds many studies
description: Does anything beat a GARCH(1,1)?

datasets:
  ibm:
    path: ../data/ibm.csv        # relative to this file; `volspec plan` shows how it is read
    evaluate_from: 2010-01-04    # fit on the days before, score from here on

models:
  # 55 variance equations x 3 means x 2 distributions = 330 models. To write a grid of your own,
  # which gives every combination of its lists, add an entry such as:
  #   - {family: [garch, gjr], p: [1, 2], q: 1, mean: [zero, ar(1)], distribution: [normal, t]}
  - preset: hansen_lunde

estimation:
  scheme: fixed                  # one fit for each model; `rolling` with a `window` refits daily
  stationary: false              # as in the paper, persistence may exceed 1

# Variance cannot be observed, so forecasts are scored against a proxy. The verdict uses the first.
proxies:
  - {type: parkinson, scale: true}   # from high and low; scaling corrects for the closed hours
  - squared_return                   # unbiased, but very noisy

# The paper's losses. Only qlike and mse2 rank correctly under a noisy proxy, so the verdict uses
# those two.
losses: [qlike, mse2, mse1, pse, r2log, mae2, mae1]

# Each day, SPEC picks the model with the lowest sum of recent squared standardized errors. Each
# window gives one more forecaster, such as spec(20).
selection:
  - {rule: spec, windows: {from: 5, to: 80, step: 5}}

bootstrap: {replications: 10000, block_length: auto, seed: 1}

# The tests are calibrated to hold their level. For the paper's own method, which rejects too often
# with a scaled proxy, set `block_length: 2` above and add these two lines under `tests`:
#   inference: paper
#   spa: {threshold: hansen_lunde}
tests:
  benchmarks:                    # for each: does anything beat it by more than luck?
    - arch(1)-constant-normal
    - garch(1,1)-constant-normal
  competitors: models            # test only the 330 models; the SPEC strategies are only ranked

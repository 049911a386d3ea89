import json, os
P = dict(near=2.2, tame=3.0, pairs=0.6, ramp=1.6, blocks=14, iters=45, misfit=10, mshrink=0.9, margin=1.5, reach=1.5, kappa=8.0, kappa2=3.0, eta=0.25, shrink=0.6, grow=1.25, far=0.9, expand=1.4, hold=1.2, clear=5.0, single=8.0, more=1.2, enough=3.0, widest=0.4, caution=2.0, survey=0.06, first=0.2, rival=0.12, polish=0.35, calib=0.35)
P.update(json.loads(os.environ.get("TUNE", "{}")))

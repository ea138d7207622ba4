"""Judge from the footage alone whether a top view's numbers can be trusted."""

import numpy as np


def judge(survey, tracks, histories, coverage):
    c = {
        "snr": survey.rim_gradient / max(survey.noise_gradient, 1e-9),
        "expl": survey.explained,
        "cover": coverage.mean(),
    }
    if histories:
        lives, f = histories
        d = f[f.departs]
        n = max(len(d), 1)
        c["lost"] = (f.at_site & f.ended & ~f.departs & ~f.collapsed & (f.frame > 0)).sum() / n
        c["coll"] = (f.at_site & f.collapsed).sum() / n
        c["stray"] = f.worth[~f.at_site].sum() / f.worth.sum()
        c["timed"] = d.timed.mean()
        c["span"] = lives.usual_span
        c["seen"] = (d.first_radius / d.radius).median()
        c["worth"] = (d.worth / (lives.last - lives.first + 1)[d.index]).mean()
        r = d.radius.median()
        c["edge"] = survey.outer_rim.diameter_error(r) / 2 / r
        c["off"] = survey.outer_rim.diameter(np.array([r]))[0] / 2 / r - 1
        p = d.groupby("site").frame.diff()
        c["irreg"] = np.abs(np.log(p.clip(lower=1) / p.groupby(d.site).transform("median"))).mean()
        c["scat"] = np.log(d.ripeness).std()
    return [], c

"""One zone of Appendix 1 of Plaganyi & Butterworth (2005), written plainly from its equations.

The paper calls A13 and A14 approximate: they take the catch before any natural mortality. Here the
survivors are those of A4 and A8, unless `as_printed`. A38 and A41 have M of age z - 1 where the
steady state of A13 and A14 has that of age z, and A37 weighs one pooled plus group. A20 weighs the
year's migrants by their inshore mean age; here they join the offshore mean first.
"""

import numpy as np

Z, INSHORE = 15, 0.9
AGES = np.arange(Z + 1.0)
MATURE = np.array([0, 0, 0, 0, 0.25, 0.5, 0.75] + [1] * 9)
M = 0.118 + 0.2 / (AGES + 1)  # A2.1


def tonnes(age):
    return 0.000098 * (172.76 * (1 - np.exp(-0.186 * age))) ** 3.1549 / 1e6  # A11, A12


def selectivity(youngest, middle, delta, mu):
    curve = np.exp(-mu * AGES) / (1 + np.exp(np.minimum(-delta * (AGES - middle), 700)))  # A42
    return np.where(youngest <= AGES, curve / curve[11], 0)


COMMERCIAL = selectivity(8, 8.99933, 593.943, 0.0007184)
RECREATIONAL = selectivity(8, 8.95777, 3.51806, 0.0007762)
POACHING = selectivity(3, 4.99633, 348.232, 0.0000789)


def weights(mean_ages, later=0.0):
    """Inshore and offshore, by age."""
    return np.array([tonnes(np.append(AGES[:-1], mean) + later) for mean in mean_ages])


def unfished(rho, m_printed=M[Z]):
    """Numbers per recruit (A39, A40) and the plus groups' mean ages (A41)."""
    moving, s = np.where(AGES >= 5, rho, 0), np.exp(-M)
    inshore, offshore = [INSHORE], [1 - INSHORE]
    for a in range(Z):
        offshore.append((offshore[a] + moving[a] * inshore[a]) * s[a])
        inshore.append(inshore[a] * (1 - moving[a]) * s[a])
    inshore[Z] /= 1 - (1 - rho) * s[Z]
    offshore[Z] = (offshore[Z] + rho * inshore[Z] * s[Z]) / (1 - s[Z])
    top, staying = np.exp(-m_printed), 1 - (1 - rho) * s[Z]
    from_inshore = rho * top / ((1 - s[Z]) * staying) * inshore[Z] / offshore[Z]
    mean_ages = [Z + (1 - rho) * top / staying, Z + top / (1 - s[Z]) + from_inshore]
    return np.array([inshore, offshore]), np.array(mean_ages)


def zone(b0, rho, catches, first_year_mortality, offshore_from=9999, as_printed=False):
    """For each year: spawning biomass, the three sectors' tonnes, and the closing mean ages.

    `catches` maps years to commercial tonnes, and recreational and poached numbers.
    """
    numbers, mean_ages = unfished(rho)
    r0, h = b0 / (numbers * MATURE * weights(mean_ages)).sum(), 0.7
    alpha, beta = 4 * h * r0 / (5 * h - 1), b0 * (1 - h) / (5 * h - 1)  # A35, A36
    numbers, rows = numbers * r0, []
    for year, (commercial, recreational, poached) in catches.items():
        m = np.append(first_year_mortality(year), M[1:])
        spawning = (numbers * MATURE * weights(mean_ages)).sum()  # A31
        numbers[:, 0] = np.array([INSHORE, 1 - INSHORE]) * alpha * spawning / (beta + spawning)

        migrants = np.where(AGES >= 5, rho, 0) * numbers[0]
        moved = numbers + np.array([-migrants, migrants])
        offshore_years = mean_ages[1] * numbers[1, Z] + mean_ages[0] * migrants[Z]
        mean_ages = np.array([mean_ages[0], offshore_years / moved[1, Z]])

        there, w = moved * np.exp(-m / 4), weights(mean_ages, 0.25)
        inshore = there * [[1], [0]]
        divers = COMMERCIAL * (there - inshore if year >= offshore_from else there)  # A23, A24
        taken = [
            divers * commercial / (divers * w).sum(),  # A29, A30
            RECREATIONAL * inshore * recreational / (RECREATIONAL * inshore).sum(),  # A17, A27
            POACHING * inshore * poached / (POACHING * inshore).sum(),  # A18, A27, A28
        ]
        left = (there - sum(taken)) * np.exp(-3 * m / 4)  # A2 to A8
        numbers = np.roll(left, 1, axis=1)
        numbers[:, Z] += left[:, Z]
        if as_printed:
            left = (moved - sum(taken)) * np.exp(-m)
        mean_ages = ((mean_ages + 1) * left[:, Z] + Z * left[:, Z - 1]) / numbers[:, Z]  # A13, A14
        rows.append([spawning, *((each * w).sum() for each in taken), *mean_ages])
    return np.array(rows)

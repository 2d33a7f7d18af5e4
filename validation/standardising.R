# Fit the models of validation/standardising.py: Rscript standardising.R LOGBOOK RESULTS
paths <- commandArgs(trailingOnly = TRUE)
d <- read.csv(paths[1], comment.char = "#")
d$year <- factor(substr(d$date, 1, 4))
d$month <- factor(as.integer(substr(d$date, 6, 7)))
for (name in c("vessel", "area", "grid")) d[[name]] <- factor(d[[name]])

figures <- function(model, part, effects, covariance, ...) {
  effects <- effects[!is.na(effects)]
  groups <- list(effect = effects, se = sqrt(diag(as.matrix(covariance)))[names(effects)], ...)
  rows <- lapply(names(groups), function(kind) {
    data.frame(model, part, kind, name = names(groups[[kind]]), value = signif(groups[[kind]], 10))
  })
  do.call(rbind, rows)
}
tight <- glm.control(epsilon = 1e-12)

linear <- lm(log(catch) ~ year * area + month + grid + vessel + log(effort) + gps, d)
mixed <- lme4::lmer(
  log(catch) ~ year * area + month + log(effort) + log(hp) + gps + (1 | vessel) + (1 | grid), d
)
components <- as.data.frame(lme4::VarCorr(mixed))
presence <- glm(count > 0 ~ year + area + log(effort), binomial, d, control = tight)
positive <- lm(log(count) ~ year + area + log(effort), d[d$count > 0, ])
counts <- glm(count ~ year + area + vessel + offset(log(effort)), quasipoisson, d, control = tight)
root <- nlme::lme(
  count^(1 / 3) ~ year + area + log(effort), d, random = ~ 1 | vessel,
  weights = nlme::varIdent(form = ~ 1 | area)
)
spread <- (root$sigma / nlme::varWeights(root$modelStruct$varStruct))^2

results <- rbind(
  figures("lognormal", "catch", coef(linear), vcov(linear),
    variance = c(residual = sigma(linear)^2),
    fit = c(aic = AIC(linear), adjusted_r2 = summary(linear)$adj.r.squared)
  ),
  figures("mixed", "catch", lme4::fixef(mixed), vcov(mixed),
    variance = setNames(components$vcov, c("(1|vessel)", "(1|grid)", "residual")),
    random = with(lme4::ranef(mixed), setNames(vessel[[1]], paste0("(1|vessel)", rownames(vessel)))),
    fit = c(aic = AIC(lme4::refitML(mixed)))
  ),
  figures("two_part", "presence", coef(presence), vcov(presence)),
  figures("two_part", "catch", coef(positive), vcov(positive),
    variance = c(residual = sigma(positive)^2), fit = c(aic = AIC(presence) + AIC(positive))
  ),
  figures("poisson", "catch", coef(counts), vcov(counts),
    variance = c(dispersion = summary(counts)$dispersion)
  ),
  figures("cube_root", "catch", nlme::fixef(root), vcov(root),
    variance = c("(1|vessel)" = nlme::getVarCov(root)[1, 1], residual = mean(spread))
  )
)
cat(sprintf("# R %s, lme4 %s, nlme %s\n", getRversion(), packageVersion("lme4"), packageVersion("nlme")),
  file = paths[2]
)
suppressWarnings(write.table(results, paths[2], sep = ",", row.names = FALSE, append = TRUE))

# The arguments of every kind of plot, on real patterns.
plot_cases <- function() {
  set.seed(1)
  quietly <- function(code) suppressWarnings(suppressMessages(code))
  fit <- pp_fit(redwood_clustered(), "elliptical_normal")
  trended <- quietly(pp_fit(unmark(gorillas) ~ elevation + heat, "poisson", data = gorillas.extra))
  typed <- quietly(pp_fit(amacrine ~ marks, "poisson"))
  short <- list(method = "bayes", chains = 2, warmup = 30, iterations = 30)
  bayes <- quietly(do.call(pp_fit, c(list(redwood), short)))
  field <- quietly(pp_fit(redwood, "lgcp", method = "bayes", eps = 0.1))
  events <- simulate(pp_model("st_hawkes", kappa = 60, mu = 0.5, sigma = 0.03, delay = 0.02))[[1]]
  hawkes <- quietly(pp_fit(events, "st_hawkes", period = c(0, 1)))
  influence <- quietly(pp_influence(redwood, angles = 6, radii = 6, threshold = "boxplot"))
  images <- lapply(rep(c(1, 8), each = 4), tissue_image, holes = 0) # nolint: object_usage_linter.
  study <- quietly(group_test(images, gl(2, 4), pairs = "all", nsim = 99))
  association <- quietly(association_test(urkiola, "labels", i = "birch", j = "oak", nsim = 39))
  woods <- setmarks(lansing, factor(paste(marks(lansing), "of Lansing")))
  neurons <- pyramidal$Neurons
  list(
    curve = list(fit), cluster = list(fit, "cluster"), simulation = list(typed, "simulation"),
    intensity = list(trended, "intensity"), effects = list(trended, "effects"),
    residuals = list(trended, "residuals"), cross = list(typed), trace = list(bayes, "trace"),
    parents = list(bayes, "parents"), membership = list(bayes, "membership"),
    field = list(field, "field"), exceedance = list(field, "exceedance"), time = list(hawkes),
    events = list(hawkes, "simulation"), ancestry = list(hawkes, "membership"),
    surface = list(pp_summary(events, "pcfst", period = c(0, 1))),
    comparison = list(quietly(pp_compare(redwood, c("thomas", "matern"), nsim = 10))),
    agof = list(agof_test(fit, "G", nsim = 19)),
    sectors = list(agof_test(fit, "Ksector", nsim = 19, method = "plugin")),
    lags = list(agof_test(fit, "pcf2d", nsim = 19, method = "plugin")),
    envelope = list(envelope_test(trended, "L", nsim = 39, rmax = 200)), pair = list(association),
    diagnosis = list(pp_diagnose(fit, 19)),
    pairs = list(quietly(association_test(woods, "labels", nsim = 39, rmax = 0.03))),
    study = list(study),
    curves = list(study, i = "a", j = "b"),
    decisive = list(pp_influence(study)),
    groups = list(quietly(group_test(neurons, pyramidal$group, nsim = 99))),
    pooled = list(quietly(pp_fit(neurons, "poisson"))), hair = list(influence),
    disc = list(influence, "disc", covariate = density(redwood))
  )
}

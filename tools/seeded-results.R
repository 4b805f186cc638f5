# Checks that a change leaves the results as they were. Run it with the old version installed, to
# record seeded simulations, moments, fits, tests and printouts of every model in a file. Run it
# again with the new version, to compare. It takes about ten minutes.
#
#   Rscript tools/seeded-results.R results.rds [a regular expression that picks some cases]
suppressMessages(library(spatstat))
library(coppice)
options(coppice.progress = FALSE, width = 100)
source("inst/studies/multi-structure-models.R")

set.seed(1)
clustered_points <- simulate(clustered(15, 5, 0.03))[[1]]
regular_points <- simulate(pp_model("strauss", beta = 90, gamma = 0.3, r = 0.06))[[1]]
slope <- as.im(function(x, y) x + y^2, square(1), dimyx = 40)
in_time <- pp_gibbs(interaction_geyer_time(1.5, r = 0.05, duration = 0.05, sat = 2), beta = 150)
events <- simulate(in_time)[[1]]

#' The value of a call, or its error, with the text of its warnings and messages
#' @param code An expression.
outcome <- function(code) {
  said <- character()
  keep <- function(condition) {
    said <<- c(said, sub("It should take.*", "", conditionMessage(condition)))
    invokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  set.seed(2)
  value <- tryCatch(
    withCallingHandlers(code, warning = keep, message = keep),
    error = function(error) list(error = conditionMessage(error), class = class(error)[1])
  )
  list(value = value, said = said)
}

#' What is recorded of a model, of a fit and of a test
#' @param model,fit,test A `pp_model`, a `pp_fit` and a `pp_agof`.
#' @param ... Arguments of `agof_test()`.
of_model <- function(model) {
  list(
    print = capture.output(model), points = as.data.frame(simulate(model)[[1]]),
    moments = outcome(c(intensity(model), Kmodel(model)(0.1), pcfmodel(model)(c(0.02, 0.1))))
  )
}

of_test <- function(test) {
  list(print = capture.output(test), nested = test$p.nested, curves = test$curves$simulated)
}

of_fit <- function(fit, ...) {
  list(
    coef = coef(fit), criterion = fit$criterion, print = capture.output(summary(fit)),
    test = of_test(agof_test(fit, ..., nsim = 2, alpha = 0.5))
  )
}

cases <- list()

#' Add a case, to be evaluated later
#' @param name Strings that name it.
#' @param code An expression, in which `.()` takes a variable's present value.
add <- function(name, code) {
  cases[[paste(name, collapse = " ")]] <<- do.call(bquote, list(substitute(code), parent.frame()))
}

second_order <- c("contrast", "palm", "composite")
for (name in c(
  "poisson", "gauss_dpp", "ginibre", "jinc", "strauss", "diggle_gratton", "geyer",
  "area_interaction", "lennard_jones"
)) {
  for (method in c("likelihood", "pseudolikelihood", "logistic", "huang-ogata", second_order)) {
    add(c(name, method), of_fit(pp_fit(regular_points, .(name), .(method))))
  }
  add(c(name, "trend"), of_fit(pp_fit(regular_points ~ slope, .(name))))
  add(c(name, "model"), of_model(pp_fit(regular_points, .(name))$model))
}
for (name in c(
  "thomas", "matern", "elliptical_matern", "elliptical_normal", "skew_normal",
  "skew_elliptical_normal", "circular_t", "elliptical_t", "skew_t", "skew_elliptical_t",
  "strauss_matern", "strauss_thomas", "gauss_dpp_thomas", "ginibre_thomas", "double_thomas", "lgcp",
  "hawkes"
)) {
  for (method in second_order) {
    add(c(name, method), of_fit(pp_fit(clustered_points, .(name), .(method))))
  }
  add(c(name, "bayes"), of_fit(
    pp_fit(clustered_points, .(name), "bayes", chains = 2, warmup = 10, iterations = 10)
  ))
  add(c(name, "trend"), of_fit(pp_fit(clustered_points ~ slope + x, .(name), "contrast"), "Kinhom"))
}
for (name in names(multi_structure)) {
  add(c(name, "composed model"), of_model(multi_structure[[.(name)]][[1]]))
  add(c(name, "composed fit"), {
    models <- multi_structure[[.(name)]]
    fit <- pp_fit(simulate(models[[1]], window = square(0.6))[[1]], models[[2]])
    list(coef(fit), capture.output(summary(fit)), simulate(fit)[[1]]$x)
  })
}
for (statistic in c("K", "L", "pcf", "F", "G", "J", "Kinhom", "pcfinhom", "Ksector", "pcf2d")) {
  add(statistic, of_test(agof_test(pp_fit(redwood_clustered()), .(statistic), 4, alpha = 0.2)))
}
for (method in c("plugin", "balanced", "interpolated", "sequential")) {
  add(method, of_test(agof_test(pp_fit(redwood), nsim = 19, method = .(method))))
}
for (kind in c("nonparametric", "model", "parametric", "coefficient")) {
  add(kind, pp_influence(pp_fit(redwood, "skew_normal"), .(kind), angles = 2, radii = 12)$measures)
}
open_in_time <- pp_gibbs(interaction_geyer_time(r = 0.05, duration = 0.05, sat = 2))
for (formula in c(events ~ 1, events ~ x + t)) {
  add(deparse(formula), {
    fit <- pp_fit(.(formula), open_in_time, period = 0:1)
    test <- agof_test(fit, "Kst", 4, alpha = 0.2, method = "plugin", durations = 0.1)
    list(coef(fit), capture.output(fit), as.data.frame(simulate(fit)[[1]]), of_test(test))
  })
}
add("events", as.data.frame(pp_summary(events, "Kst", period = 0:1)))
add("envelope", envelope_test(pp_fit(redwood), c("J", "L"), 19, adjust = TRUE, nrefit = 19)[2:4])
add("function", of_test(agof_test(pp_fit(redwood), function(X) mean(nndist(X)), 4, alpha = 0.2)))
add("given", of_test(agof_test(clustered(15, 5, 0.03), X = redwood, nsim = 19)))
add("intervals", confint(pp_fit(redwood_clustered(), "skew_elliptical_normal"), 1:7, 0.5, 4))
add("core interval", confint(pp_fit(cells, pp_gibbs(interaction_hardcore())), nsim = 39))
add("marked", confint(pp_fit(clustered_points), nsim = 39, method = "marked"))
add("compare", capture.output(pp_compare(clustered_points, c("poisson", "thomas", "lgcp"))))
add("isotropy", isotropy_test(pp_fit(clustered_points, "elliptical_normal"), 19)$simulated)
add("repulsion", repulsion_test(pp_fit(clustered_points, "strauss_thomas"), 19)$p.value)
add("approx", of_fit(pp_fit(clustered_points, "skew_t", statistic = "pcf", approx = TRUE)))
add("profile", of_fit(pp_fit(clustered_points, "circular_t", profile = list(df = 2:4))))
add("bayes trend", of_fit(
  pp_fit(clustered_points ~ slope, "matern", "bayes", chains = 2, warmup = 20, iterations = 20)
))

strauss_by_type <- function(...) pp_gibbs(interaction_strauss(..., by_type = TRUE))
for (model in list(
  "poisson", "thomas", "shared_thomas", pp_lgcp(fields = 1), strauss_by_type(r = 0.06),
  pp_gibbs(interaction_hardcore(by_type = TRUE))
)) {
  name <- paste(if (is.character(model)) model else capture.output(model), collapse = " ")
  X <- if (grepl("Strauss|core", name, ignore.case = TRUE)) amacrine else urkiola
  add(c("types", name), of_fit(pp_fit(.(X), .(model))))
  add(c("types trend", name), of_fit(pp_fit(.(X) ~ marks * x, .(model))))
}
add("types with ranges", coef(pp_fit(amacrine, strauss_by_type())))
arms <- gl(2, 3)
for (name in c("poisson", "thomas", "lgcp", "strauss", "geyer")) {
  truth <- if (name %in% c("strauss", "geyer")) pp_fit(regular_points, "strauss") else
    clustered(15, 5, 0.03)
  patterns <- simulate(truth, 6, seed = 1)
  add(c("pooled", name), of_fit(pp_fit(.(patterns), .(name))))
  add(c("pooled trend", name), of_fit(pp_fit(.(patterns) ~ arms + slope, .(name))))
  add(c("pooled groups", name), anova(pp_fit(.(patterns), .(name), group = arms)))
}
bursts <- simulate(pp_model("st_thomas", kappa = 20, mu = 8, sigma = 0.03, delay = 0.03), seed = 1)
for (name in c("st_thomas", "st_hawkes", "st_lgcp")) {
  add(name, {
    fit <- pp_fit(bursts[[1]] ~ x + t, .(name), period = 0:1)
    list(coef(fit), capture.output(fit), as.data.frame(simulate(fit)[[1]]))
  })
}

options(coppice.threads = 1)
arguments <- c(commandArgs(trailingOnly = TRUE), ".")
cases <- cases[grepl(arguments[2], names(cases))]
results <- parallel::mclapply(cases, function(case) outcome(eval(case, globalenv())))
file <- arguments[1]
if (!file.exists(file)) {
  saveRDS(results, file)
  cat("Recorded", length(results), "cases.\n")
  quit()
}
recorded <- readRDS(file)
recorded <- recorded[intersect(names(recorded), names(results))]
differences <- Filter(Negate(isTRUE), Map(all.equal, recorded, results[names(recorded)]))
print(differences)
cat(length(differences), "of", length(recorded), "cases differ.\n")
quit(status = length(differences) > 0)

# The Bayesian fits with a field, a smooth, a background, a trend or clusters that vary: their
# calibration, and their estimates and intervals at fixed values. Takes about 20 minutes.
source("inst/studies/helpers.R")
source("inst/studies/calibration-design.R")

count <- replicates(200)
chains <- list(chains = 2, warmup = 150, ess = 150)

report(do.call(rbind, lapply(names(further_ranks), function(name) {
  settings <- if (name %in% c("background", "varying", "trend")) chains
  ranks <- seeded_rows(count, function() do.call(further_ranks[[name]], as.list(settings)))
  uniformity <- function(rank) chisq.test(tabulate(pmin(floor(10 * rank), 9) + 1, 10))$p.value
  data.frame(
    fit = name, parameter = colnames(ranks),
    `p-value of uniform ranks` = signif(apply(ranks, 2, uniformity), 2),
    coverage = colMeans(abs(ranks - 0.5) < 0.475), check.names = FALSE
  )
})))

#' The median estimates and the coverage at some true values, under the default priors
#' @param name String.
#' @param truth Named numeric vector, in the order of `coef()`.
#' @param fitted Function without arguments that simulates a pattern and fits it.
recovery <- function(name, truth, fitted) {
  found <- seeded_rows(count, function() { # nolint: object_usage_linter. It is in helpers.R.
    fit <- fitted()
    c(coef(fit), abs(shares_below(fit, truth) - 0.5) < 0.475) # nolint: object_usage_linter.
  })
  in_estimates <- seq_along(truth)
  data.frame(
    fit = name, parameter = names(truth), truth,
    `median estimate` = signif(apply(found[, in_estimates], 2, median), 3),
    coverage = colMeans(found[, -in_estimates]), check.names = FALSE
  )
}

sampled <- function(X, ...) do.call(pp_fit, c(list(X, method = "bayes", ...), chains))
stray <- c(kappa = 20, mu = 8, sigma = 0.025, lambda = 60)
slopes <- c(kappa = 40, mu = 6, sigma = 0.015, `kappa:x` = 1.5, `mu:y` = -1, `sigma:x` = 1)
field <- c(`(Intercept)` = log(800), x = -1.5, var = 1, scale = 0.08)
field_pattern <- function(retention) {
  X <- simulate(pp_lgcp(800, field[["var"]], field[["scale"]]))[[1]]
  X[runif(X$n) < retention(X$x)]
}
report(rbind(
  recovery("background", stray, function() {
    sampled(plain_clusters(stray), model = pp_superpose("thomas", "poisson"))
  }),
  recovery("varying", slopes, function() sampled(plain_clusters(slopes), varying = all_varying)),
  recovery("field", field, function() {
    pp_fit(field_pattern(function(x) exp(-1.5 * x)) ~ x, "lgcp", "bayes")
  })
))

# A nugget whose cells are as wide as `eps`, on a grid that each pattern places at random.
noisy <- seeded_rows(count, function() {
  fixed <- list(var = 0.3, scale = 0.15)
  X <- simulate(do.call(pp_lgcp, c(fixed, lambda = 1000, nugget = 0.5, cell = 0.1)))[[1]]
  fit <- pp_fit(X, do.call(pp_lgcp, c(fixed, nugget = NA)), "bayes", eps = 0.1)
  abs(shares_below(fit, c(nugget = 0.5)) - 0.5) < 0.475
})
report(data.frame(fit = "nugget as wide as a cell", coverage = with_error(noisy)))

# A smooth's pointwise intervals, for the log trend less its mean.
effect <- function(x) sin(2 * pi * x) - 1
x <- seq(0.025, 0.975, by = 0.05)
smooth <- seeded_rows(count, function() {
  fit <- pp_fit(field_pattern(function(x) exp(effect(x))) ~ s(x), "lgcp", "bayes", eps = 0.04)
  columns <- scale(model.matrix(fit$basis$terms, data.frame(x)), scale = FALSE)
  draws <- matrix(fit$posterior$draws[, , seq_len(ncol(columns))], ncol = ncol(columns))
  curves <- draws %*% t(columns)
  truth <- effect(x) - mean(effect(x))
  c(
    coverage = mean(abs(colMeans(sweep(curves, 2, truth) < 0) - 0.5) < 0.475),
    error = sqrt(mean((colMeans(curves) - truth)^2))
  )
})
report(data.frame(fit = "smooth", t(apply(smooth, 2, with_error))))

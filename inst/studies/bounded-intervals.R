# The coverage of 95% bootstrap intervals where refits reach a bound or run away: a background among
# known parents, and trends in space and time. Takes about a quarter of an hour.
source("inst/studies/helpers.R")
source("inst/studies/space-time-design.R")

#' Each design draws a pattern by plain code, and gives its `fit` and the `truth`
designs <- list(
  `known parents` = function() {
    adults <- runifpoint(15)
    values <- list(mu = 8, sigma = 0.03, delay = 1)
    young <- offspring_of(data.frame(x = adults$x, y = adults$y, t = 0), values)
    background <- sample(c(1, 3, 10), 1)
    X <- superimpose(unmark(as_events(young, Inf)), rpoispp(background))
    list(
      fit = pp_fit(X, pp_cluster(adults, background = NA)),
      truth = c(background = background, mu = 8, sigma = 0.03)
    )
  },
  `st_thomas, an empty level` = function() {
    X <- plain_simulators$st_thomas(true_values$st_thomas, 6)
    X <- X[X$x < 0.8 & runif(X$n) < exp(-X$marks / 10)]
    list(
      fit = pp_fit(X ~ I(x > 0.8) + t, "st_thomas", period = c(0, 6)),
      truth = c(`(Intercept)` = log(50), t = -0.1, sigma = 0.03, delay = 0.2)
    )
  },
  `st_hawkes, a trend` = function() {
    values <- list(mu = 0.6, sigma = 0.03, delay = 0.2)
    all <- poisson_events(60, 0.3, 4, 4)
    rate <- exp(-pmin(pmax(all$x, 0), 1) - 0.2 * pmax(all$t, 0))
    all <- list(all[runif(nrow(all)) < rate, ])
    while (nrow(all[[1]]) > 0) {
      all <- c(list(offspring_of(all[[1]], values)), all)
    }
    list(
      fit = pp_fit(as_events(do.call(rbind, all), 4) ~ x + t, "st_hawkes", period = c(0, 4)),
      truth = c(`(Intercept)` = log(60), x = -1, t = -0.2, unlist(values))
    )
  }
)

for (name in names(designs)) {
  results <- seeded_rows(replicates(150), function() {
    drawn <- designs[[name]]()
    limits <- confint(drawn$fit, names(drawn$truth), nsim = 39)
    estimate <- coef(drawn$fit)[names(drawn$truth)]
    c(
      limits[, 1] <= drawn$truth & drawn$truth <= limits[, 2],
      `all finite and hold the estimate` = all(
        is.finite(limits), limits[, 1] <= estimate, estimate <= limits[, 2]
      )
    )
  })
  report(data.frame(design = name, what = colnames(results), share = apply(results, 2, with_error)))
}

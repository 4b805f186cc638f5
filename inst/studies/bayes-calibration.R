# Simulation-based calibration of the sampler, in a square with a hole. Takes about twelve minutes.
source("inst/studies/helpers.R")
source("inst/studies/calibration-design.R")

window <- setminus.owin(square(1), owin(poly = list(x = c(0.3, 0.7, 0.4), y = c(0.3, 0.4, 0.7))))
set.seed(1)
models <- c("thomas", "elliptical_normal", "skew_normal", "circular_t", "matern", "skew_matern")
report(do.call(rbind, lapply(models, function(name) {
  count <- replicates(500) * if (endsWith(name, "matern")) 0.5 else 1
  ranks <- calibration_ranks(name, count, window, chains = 2, warmup = 150, iterations = 600)
  uniformity <- function(rank) chisq.test(tabulate(pmin(floor(10 * rank), 9) + 1, 10))$p.value
  data.frame(
    model = name, patterns = count,
    `p-value of uniform ranks` = toString(
      paste(names(ranks), signif(vapply(ranks, uniformity, 0), 2))
    ),
    check.names = FALSE
  )
})))

# Replicated patterns: the size and power of group_test(), and the accuracy of pooled fits. Takes
# about ten minutes.
source("inst/studies/helpers.R")
# The data sets are shared out, so a test must not start workers of its own.
future::plan("sequential")

#' A table with a row for each of some seeded data sets
#' @param count Number.
#' @param measure Function without arguments that gives a numeric vector.
#' @return A matrix.
repeated <- function(count, measure) {
  do.call(rbind, parallel::mclapply(seq_len(ceiling(count)), function(index) {
    options(coppice.threads = 1)
    set.seed(index)
    suppressMessages(suppressWarnings(measure(), classes = "coppice_warning"))
  }, mc.cores = future::availableCores()))
}

draw <- function(count, name, ..., side = 1) {
  unclass(simulate(pp_model(name, ...), count, window = square(side)))
}
poisson <- function(lambda, count = 10) draw(count, "poisson", lambda = lambda)
thomas <- function(mu = 4, sigma = 0.05, kappa = 15, count = 10, side = 1) {
  draw(count, "thomas", kappa = kappa, mu = mu, sigma = sigma, side = side)
}
two <- function(first, second) {
  list(patterns = c(first, second), group = rep(1:2, c(length(first), length(second))))
}

#' Five images from each of 12 subjects, whose clusters and counts differ
#' @param group Integer vector: each image's.
subjects <- function(group) {
  patterns <- lapply(1:12, function(subject) {
    thomas(4 * exp(rnorm(1, 0, 0.3)), 0.04 * exp(rnorm(1, 0, 0.4)), count = 5)
  })
  list(patterns = do.call(c, patterns), group = group, subject = rep(1:12, each = 5))
}

nulls <- list(
  "Poisson, 60 points" = function() two(poisson(60), poisson(60)),
  "Thomas, 60 points" = function() two(thomas(), thomas()),
  "Poisson, 30 and 90 points" = function() two(poisson(30), poisson(90)),
  "the same, in 5 and 15 patterns" = function() two(poisson(30, 5), poisson(90, 15)),
  "Thomas, `mu` of 2 and 6" = function() two(thomas(2), thomas(6)),
  "Thomas, areas of 1 and 3" = function() two(thomas(), thomas(side = sqrt(3))),
  "subjects that differ, six in each group" = function() subjects(rep(1:2, each = 30)),
  "subjects that differ, each in both groups" = function() subjects(rep(c(1, 1, 2, 2, 2), 12))
)
alternatives <- list(
  "Thomas, `sigma` of 0.05 and 0.035" = function() two(thomas(), thomas(sigma = 0.035)),
  "Poisson, and Strauss with `gamma` 0.6" = function() {
    two(poisson(60), draw(10, "strauss", beta = 75, gamma = 0.6, r = 0.06))
  },
  "Poisson of 30 points, and Thomas of 90" = function() two(poisson(30), thomas(1, 0.04, 90))
)

ours <- function(data) {
  vapply(c(L = "L", pcf = "pcf"), FUN.VALUE = 0, function(statistic) {
    do.call(group_test, c(data, statistic = statistic, nsim = 199))$reject
  })
}
theirs <- function(data) {
  table <- hyperframe(X = data$patterns, group = factor(data$group))
  suppressWarnings(studpermu.test(table, X ~ group, nperm = 99, minpoints = 2))$p.value <= 0.05
}
for (designs in list(nulls, alternatives)) {
  rows <- lapply(designs, function(design) {
    row <- apply(repeated(replicates(500), function() ours(design())), 2, with_error)
    if (identical(designs, nulls)) {
      return(row)
    }
    c(row, spatstat = with_error(repeated(replicates(500) / 5, function() theirs(design()))))
  })
  report(data.frame(groups = names(designs), do.call(rbind, rows)))
}

# Pooled fits to 50 patterns of about 60 points.
models <- list(
  list("thomas", kappa = 12, mu = 5, sigma = 0.04),
  list("thomas", kappa = 6, mu = 10, sigma = 0.06),
  list("matern", kappa = 20, mu = 3, radius = 0.08),
  list("lgcp", lambda = 60, var = 1, scale = 0.05)
)
rows <- lapply(models, function(model) {
  truth <- unlist(model[-1])
  found <- repeated(replicates(500) * if (model[[1]] == "lgcp") 0.2 else 0.6, function() {
    fit <- pp_fit(do.call(draw, c(50, model)), model[[1]])
    limits <- confint(fit)[names(truth), ]
    c(coef(fit)[names(truth)] / truth, limits[, 1] <= truth & truth <= limits[, 2])
  })
  data.frame(
    model = model[[1]], `data sets` = nrow(found), parameter = paste(names(truth), truth),
    `estimate / truth` = signif(colMeans(found[, 1:3]), 3),
    `within 10%` = signif(colMeans(abs(found[, 1:3] - 1) <= 0.1), 3),
    coverage = apply(found[, 4:6], 2, with_error), check.names = FALSE
  )
})
report(do.call(rbind, rows))

# The tests of a pooled fit, under true models.
found <- repeated(replicates(500), function() {
  data <- subjects(rep(1:2, each = 30))
  fit <- with(data, pp_fit(patterns ~ factor(group), "poisson", subject = subject))
  terms <- anova(fit)[["Pr(>F)"]]
  data <- two(thomas(), thomas())
  groups <- anova(pp_fit(data$patterns, group = data$group))[["Pr(>F)"]]
  test <- agof_test(pp_fit(thomas(count = 6)), nsim = 39, method = "sequential")
  c(terms, groups, test$p.value) <= 0.05
})
report(data.frame(
  test = c(
    "`anova()` of the intensity, with six subjects that differ in each group",
    "`anova()` of the Thomas parameters, with ten patterns in each group",
    "`agof_test()` of a Thomas fit to six patterns, `nsim = 39`"
  ),
  size = apply(found, 2, with_error)
))

# The design of Tables 1 and 2 of Dao and Genton (2021), for their estimator and ours. No fit is
# given start values. Takes about four minutes.
source("inst/studies/helpers.R")

clusters <- function(name, ...) {
  pp_model(name, kappa = 20, mu = 10, ...)
}
turned <- function(name, ...) {
  function(index) clusters(name, sigma1 = 0.08, sigma2 = 0.04, angle = runif(1, 0, pi), ...)
}
# The paper's skew-t has alpha = (20, 20) and tau = 1 for a pair of offspring.
slant <- c(20, 1) / sqrt(801)

# `mse` is the paper's, for kappa and then each scale, the longest first. `table1` is its mean
# discrepancy (8) for the true model and for Thomas, and the percentage where the former is lower.
designs <- list(
  "elliptical normal" = list(
    truth = turned("elliptical_normal"), model = "elliptical_normal",
    mse = c(164, 0.006, 16e-5), table1 = c(0.029, 0.031, 96.0)
  ),
  "skew-normal" = list(
    truth = clusters("skew_normal", sigma = 0.04, alpha1 = 10, alpha2 = 10), model = "skew_normal",
    mse = c(66.1, 9e-5), table1 = c(0.176, 0.179, 83.9)
  ),
  "elliptical t" = list(
    truth = turned("elliptical_t", df = 6), model = pp_model("elliptical_t", df = 6),
    mse = c(148, 431e-5, 32e-5), table1 = c(0.035, 0.038, 85.3)
  ),
  "skew-t" = list(
    truth = clusters(
      "skew_t", sigma = 0.04, alpha1 = slant[1], alpha2 = slant[1], df = 6, tau = slant[2]
    ),
    model = pp_model("skew_t", df = 6), mse = c(63.4, 5e-5), table1 = c(0.098, 0.101, 84.7)
  ),
  "circular t" = list(
    truth = clusters("circular_t", sigma = 0.04, df = 6), model = pp_model("circular_t", df = 6),
    mse = c(75.4, 35e-6), table1 = c(0.077, 0.085, 88.1)
  )
)

paper_fit <- function(X, model) {
  pp_fit(
    X, model,
    statistic = "pcf", correction = "translation", rmax = 0.25, approx = TRUE, zerocor = "none"
  )
}

bilateral_discrepancy <- function(fit, truth) {
  curves <- as.fv(fit)
  error <- curves$fit[-1] - pcfmodel(truth, approx = TRUE)(curves$r[-1])
  fit$discrepancy + sum(error^2) * curves$r[2]
}

errors <- function(fit, truth) {
  found <- coef(fit)
  true <- coef(truth)
  scales <- grep("^sigma", names(true))
  degrees <- abs((found["angle"] - true["angle"] + pi / 2) %% pi - pi / 2) * 180 / pi
  skew <- c("alpha1", "alpha2")
  unlist(lapply(list(
    kappa = found[1] - true[1], long = (found - true)[scales[1]], short = (found - true)[scales[2]],
    ratio = found[scales[1]] / true[scales[1]], angle = degrees,
    sign = sum(found[skew] * true[skew]) > 0
  ), unname))
}

methods <- c("paper", "palm", "composite")
table1 <- table2 <- NULL
for (name in names(designs)) {
  design <- designs[[name]]
  results <- study(design$truth, replicates(500), function(X, truth) {
    paper <- paper_fit(X, design$model)
    c(
      own = bilateral_discrepancy(paper, truth),
      thomas = bilateral_discrepancy(paper_fit(X, "thomas"), truth),
      paper = errors(paper, truth), palm = errors(pp_fit(X, design$model, "palm"), truth),
      composite = errors(pp_fit(X, design$model, "composite"), truth)
    )
  })
  table1 <- rbind(table1, data.frame(
    model = name, true = with_error(results$own), Thomas = with_error(results$thomas),
    `true lower` = with_error(results$own < results$thomas),
    published = paste(design$table1 / c(1, 1, 100), collapse = ", "), check.names = FALSE
  ))
  table2 <- rbind(
    table2,
    c(
      name, "published", format(design$mse[1:3], drop0trailing = TRUE, scientific = FALSE), NA, NA,
      NA
    )
  )
  for (method in methods) {
    of <- function(column) results[[paste0(method, ".", column)]]
    figures <- c(
      mean(of("kappa")^2), mean(of("long")^2), mean(of("short")^2), max(of("ratio")),
      median(of("angle")), mean(of("sign"))
    )
    table2 <- rbind(table2, c(name, method, vapply(signif(figures, 3), format, "")))
  }
}
table2[is.na(table2) | trimws(table2) == "NA"] <- ""
colnames(table2) <- c(
  "model", "estimator", "MSE kappa", "MSE long", "MSE short", "largest long / true",
  "median angle error", "right sign"
)
report(table1)
report(table2)

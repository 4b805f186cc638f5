# Tables 2 to 4 of Yau and Loh (2012), and the size of the tests of repulsion. The paper gives the
# contrast's settings only for its data; we keep its power, 1/2, and take r up to 1. Takes about
# five minutes.
source("inst/studies/helpers.R")

fit_by_paper <- function(X, model) {
  pp_fit(X, model, correction = "translation", q = 0.5, rmax = 1)
}

repelling <- function(name, kappa, gamma, mu, ...) {
  pp_model(name, kappa = kappa, gamma = gamma, r = 0.4, mu = mu, ...)
}
truths <- list(
  strauss = Map(
    repelling, "strauss_matern", c(1.982, 2.36, 1.731), c(0.6, 0.8, 0.4), c(5, 4, 5),
    radius = c(0.1, 0.05, 0.05)
  ),
  poisson = Map(
    pp_model, "matern", kappa = c(3, 2.5, 2.5), mu = c(5, 4, 6), radius = c(0.1, 0.1, 0.05)
  ),
  normal = Map(
    repelling, "strauss_thomas", c(1.982, 2.36, 1.731), c(0.6, 0.8, 0.4), c(5, 4, 5),
    sigma = c(0.05, 0.025, 0.025)
  )
)

# The published mean and standard deviation of each estimate.
published <- read.table(header = TRUE, text = "
  table truth   row fitted         kappa k_sd  mu    m_sd  radius s_sd   gamma g_sd  r     r_sd
  2     strauss 1   strauss_matern 1.958 0.186 5.083 0.423 0.1003 0.0039 0.555 0.278 0.427 0.188
  2     strauss 2   strauss_matern 2.341 0.173 4.038 0.225 0.0504 0.0016 0.789 0.143 0.447 0.231
  2     strauss 3   strauss_matern 1.706 0.122 5.032 0.259 0.0504 0.0013 0.453 0.126 0.379 0.082
  2     poisson 1   strauss_matern 2.894 0.287 5.216 0.432 0.1032 0.0062 0.947 0.109 0.892 2.929
  2     poisson 2   strauss_matern 2.389 0.264 4.215 0.405 0.1040 0.0070 0.948 0.081 0.742 2.024
  2     poisson 3   strauss_matern 2.423 0.231 6.193 0.444 0.0515 0.0030 0.945 0.091 0.717 1.634
  3     strauss 1   matern         2.615 0.312 3.853 0.401 0.0838 0.0055 NA    NA    NA    NA
  3     strauss 2   matern         2.734 0.281 3.489 0.302 0.0450 0.0029 NA    NA    NA    NA
  3     strauss 3   matern         2.329 0.250 3.736 0.298 0.0404 0.0022 NA    NA    NA    NA
  3     poisson 1   matern         3.065 0.368 4.960 0.567 0.0996 0.0083 NA    NA    NA    NA
  3     poisson 2   matern         2.543 0.338 4.000 0.482 0.1005 0.0090 NA    NA    NA    NA
  3     poisson 3   matern         2.541 0.272 5.960 0.557 0.0500 0.0038 NA    NA    NA    NA
  4     normal  1   strauss_matern 2.063 0.172 4.801 0.323 0.0923 0.0034 0.693 0.176 0.442 0.206
  4     normal  2   strauss_matern 2.365 0.187 3.975 0.232 0.0475 0.0019 0.827 0.101 0.467 0.267
  4     normal  3   strauss_matern 1.733 0.120 4.959 0.253 0.0474 0.0015 0.499 0.125 0.395 0.097
")

parameters <- c("kappa", "mu", "radius", "gamma", "r")
count <- replicates(500)
rows <- lapply(split(published, seq_len(nrow(published))), function(row) {
  truth <- truths[[row$truth]][[row$row]]
  fits <- study(truth, count, function(X, truth) coef(fit_by_paper(X, row$fitted)), square(10))
  ours <- vapply(fits, function(x) {
    paste0(signif(mean(x), 3), " ± ", signif(sd(x) / sqrt(count), 1), " (", signif(sd(x), 2), ")")
  }, "")[parameters]
  theirs <- paste0(row[parameters], " (", row[match(parameters, names(row)) + 1], ")")
  label <- paste(row$truth, row$row)
  rbind(c(row$table, label, "ours", ours), c("", "", "published", theirs))
})
table <- do.call(rbind, rows)
table[is.na(table) | table == "NA (NA)"] <- ""
colnames(table) <- c("table", "truth", "source", parameters)
report(table)

report(do.call(rbind, lapply(c("poisson", "strauss"), function(name) {
  share <- if (name == "poisson") 0.4 else 0.1
  rejected <- study(truths[[name]][[3]], count * share, function(X, truth) {
    fit <- fit_by_paper(X, "strauss_matern")
    c(
      marked = repulsion_test(fit, 19, method = "marked", blocks = c(3, 2))$reject,
      parametric = repulsion_test(fit, 19)$reject
    ) + 0
  }, square(10))
  data.frame(parents = name, lapply(rejected, with_error))
})))

# Table 3 of Møller and Vihrs (2022), and the column of their Table 2 with 30 parents of 50
# offspring. Takes about half an hour.
source("inst/studies/helpers.R")

names <- c(Thomas = "thomas", Gaussian = "gauss_dpp_thomas", Ginibre = "ginibre_thomas")

# The published ratios of fitted to true kappa, for kappa 10, 30, 50 and within each mu 10, 30, 50;
# and last the published rejection rate.
published <- read.table(text = "
  Ginibre  Thomas   0.03 1.92 1.85 1.84 2.83 2.77 2.78 3.71 3.55 3.54 0.79
  Ginibre  Thomas   0.04 2.10 2.10 2.08 3.78 3.52 3.65 5.11 4.71 4.85 0.22
  Ginibre  Thomas   0.05 2.50 2.23 2.54 4.93 4.66 4.32 6.73 6.50 6.68 0.01
  Ginibre  Gaussian 0.03 1.26 1.22 1.22 1.60 1.57 1.57 1.98 1.91 1.90 0.55
  Ginibre  Gaussian 0.04 1.32 1.32 1.31 2.03 1.89 1.96 2.63 2.41 2.50 0.24
  Ginibre  Gaussian 0.05 1.49 1.35 1.51 2.55 2.42 2.25 3.41 3.29 3.38 0.05
  Gaussian Thomas   0.03 1.52 1.59 1.71 1.89 1.93 1.81 2.03 2.02 2.04 0.19
  Gaussian Thomas   0.04 1.72 1.73 1.61 2.00 2.01 2.12 2.41 2.19 2.17 0.05
  Gaussian Thomas   0.05 1.87 1.95 1.98 2.41 2.36 2.18 2.31 2.49 2.45 0.00
  Gaussian Ginibre  0.03 0.85 0.89 0.93 0.70 0.71 0.67 0.59 0.59 0.59 0.44
  Gaussian Ginibre  0.04 0.85 0.86 0.81 0.61 0.61 0.63 0.55 0.51 0.52 0.15
  Gaussian Ginibre  0.05 0.83 0.86 0.87 0.62 0.60 0.57 0.45 0.49 0.49 0.02
  Thomas   Ginibre  0.03 0.70 0.65 0.64 0.44 0.45 0.43 0.37 0.38 0.38 0.60
  Thomas   Ginibre  0.04 0.66 0.59 0.64 0.44 0.42 0.43 0.34 0.34 0.35 0.18
  Thomas   Ginibre  0.05 0.59 0.59 0.61 0.38 0.40 0.40 0.33 0.31 0.33 0.10
  Thomas   Gaussian 0.03 0.83 0.77 0.75 0.65 0.67 0.62 0.62 0.64 0.64 0.15
  Thomas   Gaussian 0.04 0.81 0.72 0.78 0.71 0.66 0.69 0.64 0.65 0.66 0.06
  Thomas   Gaussian 0.05 0.76 0.76 0.78 0.67 0.71 0.70 0.69 0.64 0.68 0.04
")
names(published)[1:3] <- c("truth", "fitted", "sigma")
cells <- expand.grid(mu = c(10, 30, 50), kappa = c(10, 30, 50))

by_row <- function(columns) {
  do.call(rbind, lapply(split(published, seq_len(nrow(published))), function(row) {
    truth <- function(kappa, mu) {
      pp_model(names[[row$truth]], kappa = kappa, mu = mu, sigma = row$sigma)
    }
    data.frame(
      row[1:3], as.list(columns(truth, names[[row$fitted]], unlist(row[-(1:3)]))),
      check.names = FALSE
    )
  }))
}

ratios <- by_row(function(truth, fitted, theirs) {
  ours <- mapply(function(kappa, mu) {
    with_error(
      study(
        truth(kappa, mu), replicates(100), function(X, truth) coef(pp_fit(X, fitted))[1] / kappa
      )$kappa
    )
  }, cells$kappa, cells$mu)
  setNames(paste(ours, "/", theirs[1:9]), paste(cells$kappa, "x", cells$mu))
})
report(ratios)

rejections <- by_row(function(truth, fitted, theirs) {
  rejected <- study(truth(30, 50), replicates(100), function(X, truth) {
    # The paper uses spatstat's default range for J.
    rmax <- rmax.rule("J", Window(X), intensity(X))
    test <- envelope_test(pp_fit(X, fitted), "J", nsim = 1999, adjust = FALSE, rmax = rmax)
    c(rate = as.numeric(test$reject))
  })
  c(rejected = with_error(rejected$rate), published = theirs[[10]])
})
report(rejections)

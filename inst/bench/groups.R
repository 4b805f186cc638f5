# Replicated patterns, beside studpermu.test() and mppm(). Takes about half a minute.
source("inst/bench/helpers.R")
start_ratios()

# By default spatstat leaves out the patterns of under 20 points, and it uses more distances.
theirs <- function() suppressWarnings(studpermu.test(pyramidal, Neurons ~ group, nperm = 999))
compare(
  "`pyramidal`, 999 permutations, against `studpermu.test`",
  function() group_test(pyramidal, "group"), seconds(theirs, 3)
)
strauss <- pp_model("strauss", r = 0.04)
compare(
  "`pyramidal`, Strauss fit by group, against `mppm`",
  function() {
    suppressWarnings(pp_fit(Neurons ~ group, strauss, "pseudolikelihood", data = pyramidal))
  },
  seconds(function() mppm(Neurons ~ group, pyramidal, Strauss(0.04)), 3)
)

# Copies of the neurons, each in a window of its own.
options(coppice.threads = 2)
print_header("patterns", "`group_test()` (s)", "Thomas fit (s)", "its `confint()` (s)")
for (count in c(125, 250, 500, 1000)) {
  rows <- rep_len(seq_len(nrow(pyramidal)), count)
  patterns <- Map(function(X, k) shift(X, c(k, 0)), pyramidal$Neurons[rows], seq_len(count))
  fit <- function() suppressWarnings(pp_fit(patterns))
  fitted <- fit()
  print_row(
    format(count), seconds(function() group_test(patterns, pyramidal$group[rows]), 3),
    seconds(fit, 3), seconds(function() suppressWarnings(confint(fitted)), 1)
  )
}

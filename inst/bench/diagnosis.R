# The tests that allow for the fitting, beside the plug-in envelope and spatstat's adjusted one.
# Takes about a minute.
source("inst/bench/helpers.R")
start_ratios()

fit <- pp_fit(oaks, "thomas")
reference <- kppm(oaks, ~1, "Thomas")
compare(
  "Adjusted J envelope of the oaks from 19 refits, against `dg.envelope`",
  function() envelope_test(fit, "J", nsim = 399, nrefit = 19),
  seconds(function() dg.envelope(reference, fun = Jest, nsim = 19, verbose = FALSE), 1)
)

options(coppice.threads = 2)
print_header("default call on the oaks", "two threads (s)", "plug-in tests")
calls <- list(
  `envelope_test(adjust = FALSE)` = function() envelope_test(fit, adjust = FALSE),
  `envelope_test()` = function() envelope_test(fit), `pp_diagnose()` = function() pp_diagnose(fit)
)
times <- vapply(calls, seconds, 0, 5)
for (name in names(calls)) {
  print_row(paste0("`", name, "`"), times[[name]], times[[name]] / times[[1]])
}

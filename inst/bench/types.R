# Tests of association between every pair of types, beside envelope(). Takes about a minute.
source("inst/bench/helpers.R")
start_ratios()

# spatstat's time is that of 19 permutations of each pair, scaled up.
pairs <- combn(levels(marks(lansing)), 2, simplify = FALSE)
r <- pp_summary(lansing, i = "maple")$r
theirs <- seconds(times = 1, function() {
  for (pair in pairs) {
    envelope(
      lansing, Lcross, 19, i = pair[1], j = pair[2], r = r, correction = "isotropic",
      simulate = expression(rlabel(lansing)), verbose = FALSE
    )
  }
})
compare(
  "all 15 pairs of `lansing`, 999 permutations, against `envelope()` with `Lcross`",
  function() association_test(lansing, "labels", r = r), theirs * 1000 / 20, 3
)

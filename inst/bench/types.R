# Tests of association between every pair of types, beside envelope(). Takes about a minute.
source("inst/bench/helpers.R")
start_ratios()

# The first grid is the default of association_test(), and the second that of Lcross(). spatstat's
# time is that of 19 permutations of each pair, scaled up.
pairs <- combn(levels(marks(lansing)), 2, simplify = FALSE)
for (steps in c(64, 512)) {
  r <- seq(0, 0.25, length.out = steps + 1)
  theirs <- seconds(times = 1, function() {
    for (pair in pairs) {
      envelope(
        lansing, Lcross, 19, i = pair[1], j = pair[2], r = r, correction = "isotropic",
        simulate = expression(rlabel(lansing)), verbose = FALSE
      )
    }
  })
  compare(
    paste("15 pairs of `lansing`, 999 permutations,", steps, "steps, against `Lcross` envelopes"),
    function() association_test(lansing, "labels", r = r), theirs * 1000 / 20, 3
  )
}

# Fits by simulation, beside spatstat's fits that simulate nothing. Takes about half a minute.
source("inst/bench/helpers.R")
start_ratios()

compare(
  "Indirect Thomas fit to the oaks, against `kppm`", function() pp_fit(oaks, "thomas", "indirect"),
  seconds(function() kppm(oaks, ~1, "Thomas"), 21)
)
compare(
  "Strauss likelihood of the pines, with `r` profiled, against `ppm` at one `r`",
  function() pp_fit(swedishpines, "strauss"),
  seconds(function() ppm(swedishpines ~ 1, Strauss(10)), 21)
)

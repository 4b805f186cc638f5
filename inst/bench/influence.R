# pp_influence() on the full grid, beside a plain loop over spatstat that is timed on 100 of the
# moves and scaled up. Takes about five minutes, most of it on 1000 events.
source("inst/bench/helpers.R")
start_ratios()
set.seed(1)

thomas <- function(count) {
  model <- pp_model("thomas", kappa = count / 10, mu = 10, sigma = 0.3 / sqrt(count))
  candidates <- simulate(model, 400)
  candidates[[which.min(abs(vapply(candidates, npoints, 0) - count))]]
}
X <- thomas(100)

grid <- expand.grid(event = seq_len(X$n), turn = 0:119 / 60, radius = sqrt(2) * 1:49 / 49)
grid$x <- X$x[grid$event] + grid$radius * cospi(grid$turn)
grid$y <- X$y[grid$event] + grid$radius * sinpi(grid$turn)
moves <- grid[inside.owin(grid$x, grid$y, Window(X)), ]
loop <- function(work) {
  sample <- moves[sample(nrow(moves), 100), ]
  function() {
    for (move in split(sample, 1:100)) {
      work(ppp(replace(X$x, move$event, move$x), replace(X$y, move$event, move$y), check = FALSE))
    }
  }
}

# The boxplot rule simulates nothing, so both sides make the same moves.
hairs <- function(...) pp_influence(..., threshold = "boxplot")
analyses <- list(
  K = function(X) hairs(X),
  `parametric Thomas` = function(X) hairs(pp_fit(X, "thomas"), "parametric"),
  Kinhom = function(X) hairs(X, statistic = "Kinhom")
)
theirs <- list(
  function(X) Kest(X, correction = "iso"), function(X) kppm(X, ~1, "Thomas"),
  function(X) Kinhom(X, correction = "iso")
)
for (k in 1:3) {
  work <- paste0("Influence, ", names(analyses)[k], ", ", X$n, " events, ", nrow(moves), " moves")
  whole_loop <- nrow(moves) / 100 * seconds(loop(theirs[[k]]), 3)
  compare(work, function() analyses[[k]](X), whole_loop, 1)
}

large <- thomas(1000)
print_header("influence of 1000 events", "two threads (s)", "peak memory (MB)")
for (name in names(analyses)) {
  start <- proc.time()[["elapsed"]]
  memory <- extra_memory(function() analyses[[name]](large))
  print_row(name, proc.time()[["elapsed"]] - start, round(memory))
}

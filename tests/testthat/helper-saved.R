# The runs behind saved/checkpoints-*.rds, each a function of its checkpoint. They make their own
# fits, as a user's script would. Never change one: the saved files are of these very calls.
unrounded <- ppp((1:60 * 0.7548777) %% 1, sqrt(1:60) %% 1, square(1))
checkpointed_runs <- list(
  rounded = function(file) agof_test(pp_fit(redwood), nsim = 19, checkpoint = file)$p.nested,
  polygon = function(file) {
    fit <- pp_fit(unmark(ants), "poisson")
    envelope_test(fit, "L", 19, adjust = TRUE, nrefit = 19, checkpoint = file)$p.nested
  },
  gibbs = function(file) {
    vcov(pp_fit(swedishpines, pp_model("strauss", r = 7)), nsim = 12, checkpoint = file)
  },
  trend = function(file) {
    scale <- as.im(function(x, y) x * y, square(1), dimyx = 3)
    vcov(pp_fit(unrounded ~ scale, "poisson"), nsim = 12, checkpoint = file)
  },
  statistic = function(file) {
    spacing <- function(X) if (X$n > 2) mean(nndist(X)) else 0
    agof_test(pp_fit(unrounded, "poisson"), spacing, 9, alpha = 0.1, checkpoint = file)$p.nested
  },
  study = function(file) {
    pp_study(pp_fit(redwood), function(X) c(n = X$n, x = sum(X$x)), 12, checkpoint = file)
  }
)

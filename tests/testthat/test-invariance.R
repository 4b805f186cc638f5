# No result may depend on names, order, coding or units. Each case is run on the data as they are,
# and as someone else might have recorded them, and reports its numbers in the first one's terms.

# Names that sort the other way round.
aliases <- c(a = "z", b = "m", c = "k")

recorder <- function(is_changed) {
  metre <- if (is_changed) exp(runif(1, -6, 6)) else 1
  day <- if (is_changed) exp(runif(1, -3, 3)) else 1
  origin <- if (is_changed) metre * runif(2, -50, 50) else c(0, 0)
  shuffled <- function(count) if (is_changed) sample(count) else seq_len(count)
  name <- function(names) if (is_changed) unname(aliases[names]) else names
  label <- function(values) factor(name(as.character(values)))
  place <- function(X) shift(scalardilate(X, metre, origin = c(0, 0)), origin)
  pattern <- function(X) {
    X <- place(X[shuffled(X$n)])
    marks(X) <- if (is.factor(X$marks)) label(X$marks) else if (is.numeric(X$marks)) day * X$marks
    X
  }
  study <- function(patterns, group) {
    order <- shuffled(length(patterns))
    patterns <- lapply(patterns[order], pattern)
    names(patterns) <- paste(if (is_changed) "slide" else "plot", shuffled(length(patterns)))
    list(patterns = patterns, group = label(group[order]))
  }
  # A model's parameters by their first names and in their first units.
  parameters <- function(fit, is_timed = FALSE) {
    values <- coef(fit)[setdiff(names(coef(fit)), names(fit$coefficients))]
    stems <- sub("[0-9]*(\\[.*)?$", "", names(values))
    is_rate <- stems %in% c("kappa", "lambda", "beta", "kappa_shared")
    is_length <- stems %in% c("sigma", "scale", "radius", "r", "hc", "field_scale")
    is_time <- stems %in% c("delay", "duration")
    values <- values / metre^(is_length - 2 * is_rate) / day^(is_time - is_timed * is_rate)
    indices <- strsplit(sub("^[^[]*\\[?([^]]*).*", "\\1", names(values)), ",")
    first <- function(index) toString(sort(names(aliases)[match(index, name(names(aliases)))]))
    names(values) <- paste(sub("\\[.*", "", names(values)), vapply(indices, first, ""))
    values[order(names(values))]
  }
  list(
    metre = metre, day = day, name = name, place = place, pattern = pattern, study = study,
    parameters = parameters
  )
}

set.seed(1)
clusters <- simulate(pp_model("thomas", kappa = 25, mu = 8, sigma = 0.03), 9)
regular <- simulate(pp_model("strauss", beta = 150, gamma = 0.3, r = 0.05))[[1]]
typed <- setmarks(clusters[[1]], factor(sample(c("a", "b", "c"), clusters[[1]]$n, TRUE, 3:5)))
groups <- rep(c("a", "b", "c"), 2:4)
slope <- as.im(function(x, y) x + y^2, square(1), dimyx = 16)
zones <- cut(slope, c(0, 0.5, 1, 2), labels = c("a", "b", "c"))
steep <- rthin(do.call(superimpose, unname(clusters[1:4])), exp(-3 * slope))
events <- simulate(
  pp_model("st_thomas", kappa = 0.5, mu = 8, sigma = 0.03, delay = 2), period = c(0, 50)
)[[1]]

# nolint start: object_usage_linter. `quiet_fit()` is in helper-data.R.
plain_fit <- function(X, ...) function(as) as$parameters(quiet_fit(as$pattern(X), ...))
trend_fit <- function(X, ...) {
  function(as) {
    X <- as$pattern(X)
    fit <- quiet_fit(X ~ z, ..., data = list(z = as$place(slope) * as$day))
    c(as$parameters(fit), coef(fit)[["z"]] * as$day)
  }
}
timed_fit <- function(model) {
  function(as) {
    fit <- quiet_fit(as$pattern(events), model, period = c(0, 50) * as$day)
    as$parameters(fit, is_timed = TRUE)
  }
}
pooled_fit <- function(model) {
  function(as) {
    study <- as$study(clusters, groups)
    fit <- quiet_fit(study$patterns, model, group = study$group)
    c(as$parameters(fit), p_values(anova(fit)))
  }
}
# nolint end
p_values <- function(table) c(stats::na.omit(table[[grep("^Pr", names(table))]]))

fit_cases <- list(
  poisson = trend_fit(clusters[[1]], "poisson"), contrast = plain_fit(clusters[[1]]),
  pcf = plain_fit(clusters[[1]], "matern", statistic = "pcf"),
  palm = plain_fit(clusters[[1]], "elliptical_normal"), lgcp = trend_fit(clusters[[1]], "lgcp"),
  composite = plain_fit(clusters[[1]], method = "composite"), steep = trend_fit(steep),
  floor = trend_fit(steep, method = "contrast"), gibbs = plain_fit(regular, "strauss"),
  shared = plain_fit(typed, "shared_thomas"),
  by_type = function(as) as$parameters(quiet_fit(as$pattern(typed) ~ marks, "thomas")),
  typed_gibbs = function(as) {
    model <- pp_gibbs(interaction_geyer(r = 0.04 * as$metre, sat = 1, by_type = TRUE))
    as$parameters(quiet_fit(as$pattern(typed), model, "pseudolikelihood"))
  },
  typed_terms = function(as) {
    # Sparser types would have refits with a flat criterion, which rounding errors can move.
    X <- as$pattern(superimpose(a = clusters[[4]], b = clusters[[5]], c = clusters[[6]]))
    p_values(anova(quiet_fit(X ~ marks * x, "thomas")))
  },
  pooled_poisson = pooled_fit("poisson"), pooled_thomas = pooled_fit("thomas"),
  st_thomas = timed_fit("st_thomas"), st_hawkes = timed_fit("st_hawkes"),
  terms = function(as) {
    levels(zones) <- as$name(levels(zones))
    data <- list(zone = as$place(eval.im(factor(as.character(zones)))))
    p_values(anova(quiet_fit(as$pattern(clusters[[1]]) ~ zone, "poisson", data = data)))
  },
  influence = function(as) {
    found <- pp_influence(as$pattern(regular), angles = 4, radii = 4)
    values <- sort(as.data.frame(found)$sauc_max)
    values / max(values)
  }
)

# A test's random numbers start after its data have been recorded.
seeded <- function(data) {
  force(data)
  set.seed(3)
  data
}
test_cases <- list(
  agof = function(as) agof_test(seeded(pp_fit(as$pattern(clusters[[2]]))), nsim = 19)$p.nested,
  envelope = function(as) envelope_test(seeded(pp_fit(as$pattern(clusters[[2]]))), "L", 99)$p.value,
  groups = function(as) {
    study <- seeded(as$study(clusters, groups))
    group_test(study$patterns, study$group, nsim = 199)$p.value
  },
  labels = function(as) association_test(seeded(as$pattern(typed)), "labels", nsim = 199)$p.value,
  space_time = function(as) {
    independent <- setmarks(clusters[[3]], (1000 * sqrt(seq_len(clusters[[3]]$n) + 0.3)) %% 50)
    space_time_test(seeded(as$pattern(independent)), c(0, 50) * as$day, 199)$p.value
  }
)

test_that("no fit or test depends on names, order, coding or units", {
  cases <- c(fit_cases, test_cases)
  for (name in names(cases)) {
    set.seed(match(name, names(cases)))
    recorders <- lapply(c(FALSE, TRUE), recorder)
    results <- suppressMessages(lapply(recorders, cases[[name]]))
    expect_gt(sum(is.finite(results[[1]])), 0)
    expect_identical(is.na(results[[2]]), is.na(results[[1]]), label = name)
    gaps <- abs(results[[2]] - results[[1]]) / pmax(abs(results[[1]]), 1e-4)
    expect_lt(max(gaps, na.rm = TRUE), 0.005, label = name)
  }
})

# What a diagnosis measures. Each aspect is a set of contrasts, and a contrast is a weighted sum of
# the residuals of a few summaries.

# The summaries that Rust gives at eight distances each, in order. `short` is at the short ones.
aspect_rows <- c(
  "short", "short_logs", "pairs", "logs", "squares", "reciprocals", "isolated", "log_variance",
  "ratio", "along_x", "along_diagonal", "local_x", "local_diagonal", "elongation", "empty_space"
)

# The polynomials that follow them. Those with `t` are there only for events.
trend_terms <- c(
  "x", "y", "xx", "xy", "yy", "xxx", "xxy", "xyy", "yyy", "t", "tt", "ttt", "xt", "yt"
)

#' One kind of contrast
#' @param aspect String.
#' @param at Whole numbers: the distances at which it is taken. The fifth is the clusters' radius.
#' @param weights Named numeric vector: the weight of each of some `aspect_rows`.
#' @param places Function from one of `at` to the distance of each of those rows.
#' @noRd
contrast_rule <- function(aspect, at, weights, places = identity) {
  list(aspect = aspect, at = at, weights = weights, places = places)
}

contrast_rules <- list(
  contrast_rule("direction", 3:7, c(along_x = 1)),
  contrast_rule("direction", 3:7, c(along_diagonal = 1)),
  contrast_rule("short range", 1:8, c(short = 1)),
  # A background puts points where they are alone. The fit then spreads its clusters over more of
  # the window, and leaves less empty space than they should.
  contrast_rule("background", 4:7, c(reciprocals = 1, empty_space = 1)),
  contrast_rule("cluster sizes", 1:6, c(log_variance = 1, squares = 1, logs = -1)),
  contrast_rule("cluster shape", 1:4, c(logs = 1, logs = -1), function(k) c(k, 5)),
  # Parents that repel give a broad hump past the clusters' radius, and few merged, elongated
  # clusters.
  contrast_rule(
    "parents", 6:7,
    c(logs = 2, logs = 2, logs = -1, logs = -1, logs = -2, elongation = -1, elongation = -1),
    function(k) c(k - 0:3, 8, k - 0:1)
  ),
  contrast_rule("interaction", 1:8, c(pairs = 1))
)

#' Settle the summaries of a diagnosis
#' @param null_model List from `as_null_model()`.
#' @return A list of the `settings` of some statistics, and a data frame of their `contrasts`.
#' @noRd
diagnosis_design <- function(null_model) {
  types <- type_names(null_model$X)
  of_types <- lapply(if (length(types) > 0) seq_along(types) else 0, aspect_settings, null_model)
  # Pairs of types, and of events, are counted on the types' mean scale.
  scale <- Reduce(function(a, b) Map(`+`, a, b), lapply(of_types, `[[`, "scale"))
  scale <- lapply(scale, `/`, length(of_types))
  scale$factors <- cluster_factors(null_model, 0)
  r <- cluster_radii(scale, null_model$fit)
  of_pairs <- if (length(types) > 1) {
    arguments <- list(r = r, correction = "none")
    each <- type_pair_settings(null_model, "K", arguments, type_pairs(types, `<`))
    lapply(each, replace, "scale", list(scale))
  }
  in_time <- if (!is.null(period_of(null_model))) {
    r <- unique(pmin(r[c(2, 4:8)], default_rmax(typical_pattern(null_model$X), "K") * (5:10) / 10))
    several_settings(null_model, "Kst", list(r = r, durations = diagnosed_lags(null_model)))
  }
  has_clusters <- any(scale$factors > 0)
  contrasts <- c(
    Map(aspect_contrasts, of_types, types %||% "", has_clusters),
    lapply(of_pairs, function(one) plain_contrasts("types", describe_pairs(one$pairs), one$r)),
    lapply(in_time, function(one) plain_contrasts("time", rounded(one$duration, 3), one$r))
  )
  settings <- c(of_types, of_pairs, in_time)
  # Without clusters the distances are the same for every refit.
  settings <- if (has_clusters) settings else lapply(settings, replace, "scale", list(NULL))
  starts <- cumsum(c(0, vapply(settings, curve_length, 0)))
  shifted <- Map(contrasts, starts[seq_along(contrasts)], f = function(table, start) {
    replace(table, "positions", list(lapply(table$positions, `+`, start)))
  })
  list(settings = settings, contrasts = do.call(rbind, unname(shifted)))
}

#' The summaries of one type's points, at distances that suit them and their clusters
#' @param type Whole number, or 0 for all the points.
#' @inheritParams diagnosis_design
#' @noRd
aspect_settings <- function(type, null_model) {
  patterns <- lapply(patterns_of(null_model$X), points_of, type)
  typical <- typical_pattern(with_patterns(null_model$X, patterns))
  spacing <- poisson_reach(typical, pi)
  nearest <- unlist(lapply(patterns, spatstat.geom::nndist))
  nearest <- nearest[nearest > 0 & is.finite(nearest)]
  # There are about 3 pairs within the first short distance, and a quarter of the count in the last.
  longest <- stats::quantile(c(nearest, spacing), 0.4, names = FALSE)
  short <- longest * min(sqrt(12 / length(nearest)), 0.5)^(7:0 / 7)
  scale <- list(
    factors = cluster_factors(null_model, type), least = 2 * longest, spacing = spacing,
    widest = min(2 * default_rmax(typical, "K"), poisson_reach(typical, 2000))
  )
  # Rounded coordinates put many pairs at one distance, so a radius must not be one.
  r <- c(1.0137 * short, cluster_radii(scale, null_model$fit))
  terms <- if (is.null(period_of(null_model))) 9 else length(trend_terms)
  structure(
    list(statistic = "aspects", r = r, kind = if (type > 0) type - 1, terms = terms, scale = scale),
    class = c("pp_aspects", "pp_statistic")
  )
}

#' The eight distances that suit a fit's clusters
#' @param scale List: the `ClusterScale` of Rust.
#' @param fit Any fit.
#' @noRd
cluster_radii <- function(scale, fit) ask_core("cluster_radii", list(scale, refit_values(fit)))

#' For each of `refit_values()`: the multiple that is a radius of one type's clusters, or else zero
#' @inheritParams aspect_settings
#' @noRd
cluster_factors <- function(null_model, type) {
  fit <- null_model$fit
  values <- refit_values(fit)
  if (!inherits(fit, "pp_fit")) {
    is_scale <- seq_along(values) > length(coef(fit)) & names(values) %in% "scale"
    return(2 * is_scale)
  }
  factors <- numeric(length(values))
  for (model in group_models(with_estimates(fit, seq_along(values)))) {
    part <- if (type > 0 && is_by_part(model)) model$parts[[type]] else model
    factors[flat_parameters(part)] <- facts_of(part)$radii
  }
  factors
}

#' Time lags about those of a fit's clusters, or `NULL` for the usual ones
#' @inheritParams diagnosis_design
#' @noRd
diagnosed_lags <- function(null_model) {
  model <- group_models(null_model$fit)[[1]]
  durations <- flat_parameters(model)[flat_roles(model) == "duration"]
  if (length(durations) > 0) {
    unique(pmin(exp(mean(log(durations))) * c(0.3, 1.5, 8), period_of(null_model)$length / 2))
  }
}

#' A table of contrasts that are each one value of a curve
#' @param aspect,part Strings.
#' @param r Numeric vector: their distances.
#' @param term `NA`, or a character vector that says what each measures.
#' @param first Whole number: the position of the first, counted from zero.
#' @noRd
plain_contrasts <- function(aspect, part, r, term = NA, first = 0) {
  table <- data.frame(aspect, part, term, r)
  table$positions <- as.list(first + seq_len(nrow(table)) - 1)
  table$weights <- as.list(rep(1, nrow(table)))
  table
}

#' The contrasts of one type's points
#' @param settings Result of `aspect_settings()`.
#' @param part String: the type, or "".
#' @param has_clusters `TRUE` if the model has clusters, whose fit has matched its pairs.
#' @noRd
aspect_contrasts <- function(settings, part, has_clusters) {
  unsuited <- if (has_clusters) "interaction" else c("cluster sizes", "cluster shape", "parents")
  rules <- Filter(function(rule) !rule$aspect %in% unsuited, contrast_rules)
  tables <- lapply(rules, function(rule) {
    rows <- match(names(rule$weights), aspect_rows) - 1
    r <- settings$r[rule$at + if (rows[1] == 0) 0 else 8]
    table <- plain_contrasts(rule$aspect, part, r, names(rule$weights)[1])
    table$positions <- lapply(rule$at, function(k) 8 * rows + rule$places(k) - 1)
    replace(table, "weights", list(rep(list(unname(rule$weights)), length(r))))
  })
  terms <- trend_terms[seq_len(settings$terms)]
  trend <- plain_contrasts("trend", part, NA_real_, terms, 8 * length(aspect_rows))
  do.call(rbind, c(tables, list(trend)))
}

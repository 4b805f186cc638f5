# Time as a coordinate of a trend. The period is cut into equal spells, which carry the terms that
# depend on time alone. If other terms depend on both time and place, the spells are grouped into
# slices in which those terms hardly change, and each slice has a design in space.

spell_count <- 2048
# Slices are split until they leave this share of those terms' variance, or there are this many.
slice_tolerance <- c(reached = 0.001, warned = 0.05)
max_slices <- 64

#' Which of a formula's variables, such as `cos(t)`, depend on what
#' @inheritParams build_trend
#' @return A list of logical vectors: whether each `is_spatial`, `is_timed`, and `is_mixed`, which
#'   is timed and in a term that depends on place. `has_place` says the last of each term.
#' @noRd
variable_kinds <- function(formula, covariates, period) {
  terms <- in_formula(stats::terms(formula))
  names <- names(covariates[[1]])
  images <- unlist(lapply(covariates, function(each) names(Filter(Negate(is.atomic), each))))
  uses <- function(wanted) {
    vapply(
      as.list(attr(terms, "variables"))[-1], function(code) any(all.vars(code) %in% wanted), NA
    )
  }
  is_spatial <- uses(c(setdiff(c("x", "y"), names), images))
  # A covariate called `t` hides the time.
  is_timed <- uses(if (!is.null(period)) setdiff("t", names))
  is_in <- matrix(attr(terms, "factors") > 0, length(is_timed))
  has_place <- colSums(is_in & is_spatial) > 0
  list(
    is_spatial = is_spatial, is_timed = is_timed, has_place = has_place,
    has_time = colSums(is_in & is_timed) > 0,
    is_mixed = is_timed & (is_spatial | rowSums(is_in[, has_place, drop = FALSE]) > 0)
  )
}

#' The middle of each spell, or `NULL` if the formula does not depend on time
#' @param covariates Named list.
#' @inheritParams build_trend
#' @noRd
spell_times <- function(formula, covariates, period) {
  if (!is.null(period) && "t" %in% setdiff(all.vars(formula), names(covariates))) {
    (seq_len(spell_count) - 0.5) / spell_count * period$length
  }
}

#' Terms whose functions of time alone look up the nearest spell
#'
#' So one such as `poly(t, 2)` or `cut(t, 4)` means the same whatever the places and times.
#' @param terms A `terms` object.
#' @inheritParams new_basis
#' @noRd
tabulated_in_time <- function(terms, values, spells) {
  spells <- sort(spells)
  settings <- values[lengths(values) == 1]
  for (index in seq_along(attr(terms, "variables"))[-1]) {
    code <- attr(terms, "variables")[[index]]
    if (is.call(code) && identical(setdiff(all.vars(code), names(settings)), "t")) {
      table <- eval(code, c(list(t = spells), settings), environment(terms))
      attr(terms, "predvars")[[index]] <- as.call(list(spell_lookup(table, spells), quote(t)))
    }
  }
  terms
}

spell_lookup <- function(table, spells) {
  force(table)
  edges <- (spells[-1] + utils::head(spells, -1)) / 2
  function(t) {
    spell <- findInterval(t, edges) + 1
    if (is.matrix(table)) table[spell, , drop = FALSE] else table[spell]
  }
}

#' Which of a basis's `columns` and `variables` depend on time alone, and which are `mixed`
#' @param basis List from `new_basis()`, so far.
#' @param kinds List from `variable_kinds()`.
#' @noRd
columns_in_time <- function(basis, kinds) {
  if (any(kinds$is_mixed) && !basis$is_pointwise) {
    stop("a term such as `z - mean(z)` cannot go with one that depends on both time and place.")
  }
  list(
    columns = c(FALSE, kinds$has_time & !kinds$has_place)[basis$assign + 1],
    variables = kinds$is_timed & !kinds$is_spatial, mixed = kinds$is_mixed
  )
}

#' Each spell's `slice` from zero, and the `times` that stand for the slices, or `NULL` without
#' spells
#' @param stratum List from `new_stratum()`.
#' @param basis List from `new_basis()`.
#' @noRd
time_slices <- function(stratum, basis) {
  spells <- stratum$spells
  if (!any(basis$in_time$mixed)) {
    return(if (!is.null(spells)) list(slice = 0 * spells, times = spells[1]))
  }
  features <- mixed_features(stratum, basis)
  centred <- function(members) scale(features[members, , drop = FALSE], scale = FALSE)
  slices <- list(seq_along(spells))
  squares <- total <- sum(centred(slices[[1]])^2)
  while (sum(squares) > slice_tolerance[["reached"]] * total && length(slices) < max_slices) {
    worst <- which.max(squares)
    gaps <- centred(slices[[worst]])
    halves <- split(slices[[worst]], gaps[, which.max(colSums(gaps^2))] > 0)
    slices <- c(slices[-worst], halves)
    squares <- c(squares[-worst], vapply(halves, function(half) sum(centred(half)^2), 0))
  }
  if (sum(squares) > slice_tolerance[["warned"]] * total) {
    warn(
      "A term that depends on both time and place changes too fast for ", max_slices, " slices of ",
      "the period, so its coefficient may be far off. Make it smoother, or shorten the period.",
      cause = "coarse_trend"
    )
  }
  central <- vapply(slices, function(members) members[which.min(rowSums(centred(members)^2))], 0)
  slice <- rep(seq_along(slices) - 1, lengths(slices))[order(unlist(slices))]
  list(slice = slice, times = spells[central])
}

#' The variables in time that meet the place, at some places, with a standardised column for each
#' and a row for each spell
#' @inheritParams time_slices
#' @noRd
mixed_features <- function(stratum, basis) {
  count <- length(stratum$centres$x)
  probes <- rep(ceiling(count * (lattice_steps[1] * 1:16) %% 1), each = spell_count)
  places <- c(lapply(stratum$centres, `[`, probes), list(t = rep(stratum$spells, 16)))
  covariates <- with_type(stratum$covariates, basis$levels[["marks"]], 1)
  frame <- in_formula(trend_frame(basis$terms, covariate_values(covariates, places)))
  features <- do.call(cbind, lapply(frame[basis$in_time$mixed], function(column) {
    matrix(if (is.numeric(column)) column else outer(column, unique(column), `==`), spell_count)
  }))
  features <- scale(features[, !duplicated(asplit(features, 2)), drop = FALSE])
  replace(features, !is.finite(features), 0)
}

#' One type's design in time, or `NULL` without spells
#' @inheritParams time_slices
#' @param covariates Named list.
#' @param slices Result of `time_slices()`.
#' @noRd
time_design <- function(stratum, basis, covariates, slices) {
  spells <- stratum$spells
  if (is.null(spells)) {
    return(NULL)
  }
  places <- c(lapply(stratum$centres, function(axis) rep(axis[1], spell_count)), list(t = spells))
  rows <- in_formula(basis_rows(basis, covariate_values(covariates, places), "time"))
  if (!all(is.finite(rows))) {
    abort("The trend in time must be finite all through the period.")
  }
  steps <- attr(stratum$patterns[[1]], "time_steps")
  if (!is.null(steps)) {
    check_time_shows(
      cbind(1, split_rows(rows)$covariates), step_about(stratum$start + spells, steps)[, 1]
    )
  }
  c(split_rows(rows), slices["slice"])
}
#' Refuse a trend in time of which some part averages out over every step of the times
#' @param covariates Matrix with a row for each spell.
#' @param step Numeric vector that tells the spells' steps apart.
#' @noRd
check_time_shows <- function(covariates, step) {
  decomposition <- qr(covariates)
  basis <- qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
  sums <- rowsum(basis, step) / sqrt(c(rowsum(rep(1, length(step)), step)))
  if (min(eigen(crossprod(sums), symmetric = TRUE)$values) < 0.02) {
    abort(
      "The times are rounded too coarsely to show the trend in time, part of which averages out ",
      "over every step. Drop the terms that change fastest."
    )
  }
}

#' A design's designs in space, one for each slice
#' @param design One of a trend's `designs`.
#' @noRd
slices_of <- function(design) c(list(design), design[["time"]]$slices)

#' What a power of a trend is multiplied by in each slice, as a mean over the whole period
#' @inheritParams slices_of
#' @param coefficients Numeric vector.
#' @param power Number.
#' @noRd
slice_weights <- function(design, coefficients, power = 1) {
  time <- design[["time"]]
  if (is.null(time)) 1 else
    c(rowsum(exp(power * linear_predictor(time, coefficients)), time$slice)) / length(time$slice)
}

# Time as a coordinate of a trend. The period is cut into equal spells, which carry the terms that
# depend on time alone. If other terms depend on both time and place, the spells are grouped into
# slices in which those terms hardly change, and each slice has a design in space.

# Spells and slices are split until they lose only a share of a term's variance. Its coefficient
# shrinks in proportion to that.
lost_variance <- c(reached = 0.001, refused = 0.05)
spell_counts <- c(least = 2048, most = 2^19)
max_slices <- 256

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
#' @param stratum List from `new_stratum()`, so far.
#' @inheritParams build_trend
#' @noRd
spell_times <- function(stratum, formula, types, period) {
  if (is.null(period) || !"t" %in% setdiff(all.vars(formula), names(stratum$covariates))) {
    return(NULL)
  }
  events <- unlist(lapply(stratum$patterns, event_times, period), use.names = FALSE)
  # The events find a short burst that even times would miss.
  events <- sort(events)[unique(ceiling(length(events) * seq_len(8192) / 8192))]
  shares <- c((lattice_steps[2] * seq_len(8192)) %% 1, events / period$length)
  variables <- as.list(attr(stats::terms(formula), "variables"))[-1]
  variables <- Filter(function(code) "t" %in% all.vars(code), variables)
  covariates <- with_type(stratum$covariates, types, 1)
  covariates <- covariates[names(covariates) %in% unlist(lapply(variables, all.vars))]
  values <- covariate_values(covariates, lapply(probe_places(stratum, length(shares)), rep, 2))
  for (count in spell_candidates(stratum, period)) {
    middles <- (pmin(floor(shares * count), count - 1) + 0.5) / count
    values$t <- c(shares, middles) * period$length
    columns <- in_formula(lapply(variables, eval, values, environment(formula)))
    lost <- max(vapply(columns, share_lost, 0))
    if (lost <= lost_variance[["reached"]]) break
  }
  check_followed(lost, paste(count, "spells"))
  (seq_len(count) - 0.5) / count * period$length
}

#' The numbers of spells to try, in turn
#'
#' Terms tend to jump at the edges of the times' steps or at whole times, so some of the numbers put
#' the spells' edges there.
#' @inheritParams spell_times
#' @noRd
spell_candidates <- function(stratum, period) {
  steps <- attr(stratum$patterns[[1]], "time_steps")
  step <- if (is.null(steps$edges)) steps$step else 1
  multiples <- function(count) {
    count <- round(count[abs(count - round(count)) < 1e-6 & count > 0.5])
    outer(count * ceiling(spell_counts[["least"]] / count), 2^(0:8))
  }
  of_steps <- multiples(period$length / step)
  counts <- sort(c(of_steps, multiples(c(1, period$length))))
  unique(c(utils::head(of_steps[of_steps <= 8192], 1), counts[counts <= spell_counts[["most"]]]))
}

#' The greatest share of a column's variance by which the two halves of a variable differ
#' @param variable A vector, a factor or a matrix.
#' @noRd
share_lost <- function(variable) {
  columns <- numeric_columns(variable)
  first <- seq_len(nrow(columns) / 2)
  gaps <- colMeans((columns[first, , drop = FALSE] - columns[-first, , drop = FALSE])^2, TRUE)
  max(gaps / apply(columns, 2, stats::var, na.rm = TRUE), 0, na.rm = TRUE)
}

numeric_columns <- function(variable) {
  as.matrix(if (is.numeric(variable)) variable else outer(variable, unique(variable), `==`))
}

#' Refuse a trend that the finest division of the period does not follow
#' @param lost Number: the share of a term's variance that is lost.
#' @param parts String.
#' @noRd
check_followed <- function(lost, parts) {
  if (lost > lost_variance[["refused"]]) {
    abort(
      "A term of the trend changes too fast in time for ", parts, " of the period. Make it ",
      "smoother, or shorten the period.", cause = "limit"
    )
  }
}

#' Some of a stratum's pixels' centres, which are spread over its window
#' @param stratum List from `new_stratum()`.
#' @param count Number.
#' @noRd
probe_places <- function(stratum, count) {
  shares <- (lattice_steps[1] * seq_len(count)) %% 1
  lapply(stratum$centres, `[`, ceiling(length(stratum$centres$x) * shares))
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
    variables = kinds$is_timed & !kinds$is_spatial, mixed = kinds$is_mixed,
    is_moving = any(kinds$is_timed & kinds$is_spatial)
  )
}

#' Each spell's `slice` from zero, and the `central` spells and their `times` that stand for the
#' slices, or `NULL` without spells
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
  while (sum(squares) > lost_variance[["reached"]] * total && length(slices) < max_slices) {
    worst <- which.max(squares)
    gaps <- centred(slices[[worst]])
    halves <- split(slices[[worst]], gaps[, which.max(colSums(gaps^2))] > 0)
    slices <- c(slices[-worst], halves)
    squares <- c(squares[-worst], vapply(halves, function(half) sum(centred(half)^2), 0))
  }
  check_followed(sum(squares) / max(total, 1e-300), paste(max_slices, "slices"))
  central <- vapply(slices, function(members) members[which.min(rowSums(centred(members)^2))], 0)
  slice <- rep(seq_along(slices) - 1, lengths(slices))[order(unlist(slices))]
  list(slice = slice, times = spells[central], central = central)
}

#' The variables in time that meet the place, at some places, with a standardised column for each
#' and a row for each spell
#' @inheritParams time_slices
#' @noRd
mixed_features <- function(stratum, basis) {
  count <- length(stratum$spells)
  # A variable of both place and time may change in only a small part of the window.
  probes <- if (basis$in_time$is_moving) max(2^19 %/% count, 16) else 1
  covariates <- with_type(stratum$covariates, basis$levels[["marks"]], 1)
  values <- covariate_values(covariates, in_every_spell(stratum, probes))
  frame <- in_formula(trend_frame(basis$terms, values))
  columns <- do.call(cbind, lapply(frame[basis$in_time$mixed], numeric_columns))
  do.call(cbind, lapply(seq_len(ncol(columns)), function(k) {
    features <- scale(matrix(columns[, k], count), scale = FALSE)
    features <- features / sqrt(sum(features^2, na.rm = TRUE))
    replace(features, !is.finite(features), 0)
  }))
}

#' Some places, each of them in every spell in turn
#' @inheritParams probe_places
#' @noRd
in_every_spell <- function(stratum, count) {
  places <- lapply(probe_places(stratum, count), rep, each = length(stratum$spells))
  c(places, list(t = rep(stratum$spells, count)))
}

#' How far the mean over the window of each spell's rows lies from that of its slice
#'
#' With this added, `z * cos(t)` follows every spell as `cos(t)` does. Otherwise the origin of `z`
#' would change the fit.
#' @inheritParams time_design
#' @noRd
drift_in_slices <- function(stratum, basis, covariates, slices) {
  values <- covariate_values(covariates, in_every_spell(stratum, 16))
  rows <- in_formula(basis_rows(basis, values, "space"))
  spell <- rep(seq_along(stratum$spells), 16)
  drifts <- rows - rows[seq_along(spell) - spell + slices$central[slices$slice[spell] + 1], ]
  is_known <- is.finite(rowSums(drifts))
  drifts[!is_known, ] <- 0
  unname(rowsum(drifts, spell) / pmax(c(rowsum(1 * is_known, spell)), 1))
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
  values <- covariate_values(covariates, in_every_spell(stratum, 1))
  rows <- in_formula(basis_rows(basis, values, "time"))
  if (!all(is.finite(rows))) {
    abort("The trend in time must be finite all through the period.")
  }
  steps <- attr(stratum$patterns[[1]], "time_steps")
  if (!is.null(steps)) {
    check_time_shows(
      cbind(1, split_rows(rows)$covariates), step_about(stratum$start + spells, steps)[, 1]
    )
  }
  if (!is.null(slices$central)) {
    rows <- rows + drift_in_slices(stratum, basis, covariates, slices)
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

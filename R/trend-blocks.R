# The points of one type in one pattern form a block, which has one design. Predictions, residuals
# and their plots are made for a block, and then take the shape of the fit's data.

#' The blocks of a fit, each pattern's types in turn. A model has one.
#' @param object A `pp_fit` or a `pp_model`.
#' @return A list. A block has its whole `pattern` and that one's `index`; its `type` or 0; its own
#'   points `X`, without marks, and which they are (`is_member`); its group's `model`; its `period`;
#'   a `label`; and with a trend its `design`, its covariates as `data`, and the `coefficients`.
#' @noRd
trend_blocks <- function(object) {
  if (!inherits(object, "pp_fit")) {
    return(list(list(model = object, type = 0)))
  }
  trend <- object$estimator$trend
  types <- object$model[["types"]]
  count <- max(length(types), 1)
  patterns <- patterns_of(object$X)
  covariates <- object[["covariates"]] %||% list(object[["data"]])
  models <- group_models(object)[group_index(object)]
  block <- function(index, type) {
    pattern <- patterns[[index]]
    stratum <- if (!is.null(trend)) trend$of_pattern[index] + 1
    list(
      pattern = pattern, index = index, type = type, X = points_of(pattern, type),
      is_member = if (type == 0) rep(TRUE, pattern$n) else as.integer(types_of(pattern)) == type,
      model = models[[index]], period = period_for(pattern, object$estimator$period),
      label = c(names(patterns)[index], types[type]), coefficients = object[["coefficients"]],
      design = if (!is.null(trend)) trend$designs[[(stratum - 1) * count + max(type, 1)]],
      data = if (!is.null(trend)) with_type(covariates[[stratum]], types, type)
    )
  }
  Map(block, rep(seq_along(patterns), each = count), if (is.null(types)) 0 else seq_along(types))
}

#' A result for each block, in the shape of the fit's data: one for each pattern, which joins its
#' types
#' @inheritParams trend_blocks
#' @param fun Function of a block.
#' @param join Function of a pattern's results, named by type, and of that pattern.
#' @param is_shared `TRUE` if the result does not depend on the points, so a stratum needs it once.
#' @noRd
over_blocks <- function(object, fun, join, is_shared = FALSE) {
  blocks <- trend_blocks(object)
  of_pattern <- function(blocks) {
    results <- stats::setNames(lapply(blocks, fun), blocks[[1]]$model[["types"]])
    if (blocks[[1]]$type == 0) results[[1]] else join(results, blocks[[1]]$pattern)
  }
  if (!is_pooled(object)) {
    return(of_pattern(blocks))
  }
  keys <- if (!is_shared) seq_along(object$X) else distinct_index(
    paste(object$estimator$trend$of_pattern, domain_index(object$X), group_index(object))
  )
  each <- split(blocks, vapply(blocks, `[[`, 0, "index"))[!duplicated(keys)]
  as_object_list(stats::setNames(lapply(each, of_pattern)[keys], names(object$X)))
}

#' A list with spatstat's class for objects of its kind
#' @param objects List.
#' @param ... Unused.
#' @noRd
as_object_list <- function(objects, ...) {
  if (spatstat.geom::is.im(objects[[1]])) spatstat.geom::as.solist(objects) else
    spatstat.geom::as.anylist(objects)
}

#' A pattern's places, and its times as `t` if it has a period
#' @param X A `ppp`.
#' @param period `NULL`, or a list from `check_period()`.
#' @noRd
event_places <- function(X, period) {
  c(list(x = X$x, y = X$y), if (!is.null(period)) list(t = event_times(X, period)))
}

block_places <- function(block) {
  lapply(event_places(block$pattern, block$period), `[`, block$is_member)
}

#' Some places with times that fill a block's period evenly, if it has one
#' @param places List of `x` and `y`.
#' @param block One of `trend_blocks()`.
#' @noRd
with_even_times <- function(places, block) {
  places$t <- if (!is.null(block$period)) {
    block$period$length * (lattice_steps[2] * seq_along(places$x)) %% 1
  }
  places
}

#' The rows that a fit gives some places, with the offset as the last column
#' @inheritParams with_even_times
#' @noRd
design_rows <- function(block, places) {
  time <- block$design[["time"]]
  if (is.null(time)) {
    return(data_rows(block$design, places))
  }
  count <- length(time$slice)
  spell <- pmin(pmax(ceiling(places$t / block$period$length * count), 1), count)
  rows <- pixel_rows(time, spell)
  for (members in split(seq_along(spell), time$slice[spell])) {
    design <- slices_of(block$design)[[time$slice[spell[members[1]]] + 1]]
    rows[members, ] <- rows[members, ] + data_rows(design, lapply(places, `[`, members))
  }
  rows
}

#' The same for one design in space. The data's points have rows of their own.
#' @param design List from `new_design()`.
#' @param places List of `x` and `y`.
#' @noRd
data_rows <- function(design, places) {
  rows <- pixel_rows(design, pixel_of(design, places))
  known <- design[["places"]]
  key <- function(points) complex(real = points$x, imaginary = points$y)
  matches <- if (!is.null(known)) match(key(places), key(known))
  if (any(!is.na(matches))) {
    rows[!is.na(matches), ] <- pixel_rows(known, matches[!is.na(matches)])
  }
  rows
}

trend_at <- function(block, places) {
  exp(linear_predictor(split_rows(design_rows(block, places)), block$coefficients))
}

#' The log of a trend's value for some rows
#' @param rows List of `covariates` and `offset`.
#' @param coefficients Numeric vector.
#' @noRd
linear_predictor <- function(rows, coefficients) c(rows$covariates %*% coefficients) + rows$offset

#' The mean in each pixel, and over any period, of a power of a trend
#' @param design One of a trend's `designs`.
#' @param coefficients Numeric vector.
#' @param power Number.
#' @noRd
pixel_means <- function(design, coefficients, power = 1) {
  of_slice <- function(slice, weight) {
    values <- exp(power * linear_predictor(slice, coefficients))
    parts <- slice[["parts"]]
    if (!is.null(parts)) {
      masses <- parts$area * exp(power * linear_predictor(parts, coefficients))
      sums <- rowsum(cbind(masses, parts$area), parts$pixel)
      values[sort(unique(parts$pixel))] <- sums[, 1] / sums[, 2]
    }
    weight * values
  }
  Reduce(`+`, Map(of_slice, slices_of(design), slice_weights(design, coefficients, power)))
}

#' A block's intensity or trend, as a number or as an image over the whole of its raster
#' @inheritParams with_even_times
#' @param type String: "intensity" or "trend".
#' @noRd
first_order <- function(block, type) {
  if (is.null(block$design)) {
    return(stationary_level(block, type))
  }
  values <- from_trend(pixel_means(block$design, block$coefficients), block, type)
  if (length(values) == 1) values else pixel_image(values, block$design, block$X)
}

#' The same without a trend. That of known parents is the mean size of their clusters.
#' @inheritParams first_order
#' @noRd
stationary_level <- function(block, type) {
  model <- block$model
  index <- max(block$type, 1)
  if (!is.null(model[["known"]]) || is_gibbs(model) && type == "trend") {
    complete_model(model, "The trend")$parameters[[index]]
  } else if (is_event_model(model)) {
    values <- complete_model(model, "The intensity")$parameters
    from_trend(prod(values[is_factor(flat_roles(model))]), block, type)
  } else {
    intensity(model)[[index]]
  }
}

#' The intensities that go with some values of a block's trend, or those values themselves
#' @param values Numeric vector.
#' @inheritParams first_order
#' @noRd
from_trend <- function(values, block, type) {
  model <- block$model
  if (type == "trend" || !is_gibbs(model) && !is_self_exciting(model)) {
    return(values)
  }
  if (is_gibbs(model) && block$type > 0) {
    abort("A Gibbs fit with types and a trend has only its activity. Use `type = \"trend\"`.")
  }
  if (is_gibbs(model)) {
    return(gibbs_intensity(model, values))
  }
  branching <- flat_parameters(model)[flat_roles(model) == "branching"][[max(block$type, 1)]]
  if (branching >= 1) {
    abort("A Hawkes model with `mu` of 1 or more has no intensity. Use `type = \"trend\"`.")
  }
  values / (1 - branching)
}

#' What known parents multiply a block's trend by at some places, or else 1
#' @inheritParams with_even_times
#' @noRd
parent_factors <- function(block, places) {
  model <- block$model
  if (is.null(model[["known"]])) 1 else
    offspring_intensity(model, places) / model$parameters[["mu"]]
}
#' The intensity of the stationary Gibbs model with each of some activities
#' @param model A `pp_model`.
#' @param activities Numeric vector.
#' @noRd
gibbs_intensity <- function(model, activities) {
  known <- which(activities > 0 & is.finite(activities))
  if (length(known) > 0) {
    logs <- log(activities[known])
    levels <- seq(min(logs) - 0.01, max(logs) + 0.01, length.out = 8)
    reached <- vapply(
      exp(levels), function(beta) intensity(replace(model, "parameters", list(c(beta = beta)))), 0
    )
    activities[known] <- exp(stats::spline(levels, log(reached), xout = logs)$y)
  }
  activities
}

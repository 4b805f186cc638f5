# A trend is one linear predictor, with a design for each stratum and type. Its covariates are
# evaluated once, on pixels and at the data points. The fit and all its refits share them.

# Each refit of several patterns solves for them all at once, in a time that is cubic in their
# number.
max_pooled_coefficients <- 300

#' A trend, with the data set that it covers
#' @param X A data set.
#' @param formula One-sided formula.
#' @param covariates List with a result of `find_covariates()` for each stratum.
#' @param of_pattern Numeric vector: each pattern's stratum.
#' @param types `NULL`, or a character vector.
#' @param period `NULL`, or a list from `check_period()`.
#' @param across `NULL`, or the number of pixels along each side for what varies smoothly.
#' @return A list of `X`, `basis` and `trend`. That has the `designs` of each stratum's types in
#'   turn, the stratum `of_pattern` from zero, and whether it `is_followed` by the model's level.
#' @noRd
build_trend <- function(X, formula, covariates, of_pattern = 1, types = NULL, period = NULL,
                        across = NULL) {
  is_one <- inherits(X, "ppp")
  kinds <- variable_kinds(formula, covariates, period)
  across <- across %||% default_pixels(formula, kinds, if (!is_one) length(covariates), types)
  patterns <- patterns_of(X)
  strata <- Map(split(patterns, of_pattern), covariates, f = function(members, covariates) {
    for_pattern(names(members)[1], new_stratum(members, formula, covariates, across, types, period))
  })
  # Where nothing varies in space, each pattern counts once towards a term such as `scale(dose)`.
  sample <- if (across == 1) of_pattern else seq_along(strata)
  found <- stacked_basis(
    formula, strata, sample, types, kinds, if (!is_one) max_pooled_coefficients
  )
  if (!is.null(period) && !identical(found$names[1], "(Intercept)")) {
    abort("A space-time trend must keep its intercept.")
  }
  size <- sum(lengths(lapply(strata, `[[`, "inside"))) * max(length(types), 1) * length(found$names)
  if (length(strata) + length(types) > 1) {
    check_limit(size / 2, "max_points", "points' worth of covariates")
  }
  strata <- Map(strata, found$centres, f = function(stratum, centres) {
    with_layers(stratum, centres, found, types, if (is_one) 2 else 0)
  })
  split(patterns, of_pattern) <- lapply(strata, `[[`, "patterns")
  X <- with_patterns(X, patterns)
  assemble <- function(designs) {
    trend <- new_trend(joined_slices(strata, designs), of_pattern)
    replace(trend, "is_followed", is_one || length(c(all.vars(formula), types, period)) > 0)
  }
  grids <- do.call(c, unname(lapply(strata, `[[`, "grids")))
  designs <- if (across == 1) lapply(grids, `[[`, "trend") else
    refine_designs(grids, formula, found$basis$is_pointwise, function(designs) {
      c(poisson_trend(assemble(designs), X, period)$coefficients, 1)
    })
  trend <- structure(assemble(designs), smooths = found$basis$smooths)
  list(X = X, basis = found$basis, trend = trend)
}

#' A trend that Rust can read
#' @param designs List of those of each stratum's types in turn.
#' @inheritParams build_trend
#' @noRd
new_trend <- function(designs, of_pattern = 1) {
  list(designs = unname(designs), of_pattern = of_pattern - 1, is_followed = TRUE)
}

coefficient_names <- function(trend) colnames(trend$designs[[1]]$covariates)

#' The number of pixels along each side. Many designs are coarser, so that they fit in memory.
#' @param kinds List from `variable_kinds()`.
#' @param strata `NULL` for a lone pattern, or the number of strata.
#' @inheritParams build_trend
#' @noRd
default_pixels <- function(formula, kinds, strata, types) {
  across <- if (!is.null(strata)) {
    if (any(kinds$is_spatial)) max(min(256, sqrt(2^19 / strata / max(length(types), 1))), 32) else 1
  } else if (length(types) > 0) {
    if (length(types) > 3 || all(all.vars(formula) == "marks")) 64 else 128
  } else {
    256
  }
  if (any(kinds$is_mixed)) min(across, if (is.null(strata)) 64 else 32) else across
}

#' A stratum's pixels, and its covariates' `values` at the centres of those that meet its window
#' @param patterns List of its `ppp`.
#' @param covariates Named list.
#' @inheritParams build_trend
#' @noRd
new_stratum <- function(patterns, formula, covariates, across, types, period) {
  window <- patterns[[1]]$window
  period <- period_for(patterns[[1]], period)
  raster <- if (across == 1) frame_pixel(window) else
    covariate_raster(window, covariates, formula, across)
  inside <- window_areas(window, raster) > 0
  centres <- lapply(pixel_centres(raster), `[`, inside)
  stratum <- list(
    patterns = patterns, covariates = covariates, raster = raster, inside = inside,
    centres = centres, values = in_formula(covariate_values(covariates, centres)),
    regions = overlay_regions(covariates, window), start = period$start
  )
  c(stratum, list(spells = spell_times(stratum, formula, types, period)))
}

#' The basis of some strata, and their rows at the pixels' centres
#' @param strata List of results of `new_stratum()`.
#' @param sample Numeric vector: the strata whose values make up the model frame.
#' @param most `NULL`, or the most columns allowed.
#' @inheritParams default_pixels
#' @return The list of `new_basis()`. Its `centres` hold, for each stratum, a matrix for each type.
#' @noRd
stacked_basis <- function(formula, strata, sample, types, kinds, most) {
  covariates <- strata[[1]]$covariates
  values <- stacked_values(lapply(strata, `[[`, "values")[sample], covariates)
  # The centres may miss a factor's level in a small region, which a point or the region shows.
  further <- function() {
    stacked_values(covariates = covariates, lapply(strata, function(stratum) {
      points <- joined_coordinates(stratum$patterns)[c("x", "y")]
      covariate_values(stratum$covariates, Map(c, points, stratum$regions$interior %||% list(NULL)))
    }))
  }
  spells <- unlist(unique(lapply(strata, `[[`, "spells")))
  labels <- if (!"marks" %in% names(covariates)) factor(types, types)
  count <- length(values$x)
  widened <- function(values, marks, t) {
    size <- max(length(values$x), length(marks), length(t))
    values <- c(values, if (length(marks) > 0) list(marks = marks), if (length(t) > 0) list(t = t))
    is_repeated <- !names(values) %in% names(Filter(is_setting, covariates)) &
      lengths(values) < size
    replace(values, is_repeated, lapply(values[is_repeated], rep, length.out = size))
  }
  found <- in_formula(new_basis(
    formula, widened(values, labels, spells), widened(further(), labels, spells), kinds, spells,
    most
  ))
  rows <- if (length(c(labels, spells)) == 0) list(found$rows) else
    lapply(seq_len(max(length(types), 1)), function(k) {
      marks <- if (length(labels) > 0) labels[k]
      in_formula(basis_rows(found$basis, widened(values, marks, spells[1]), "space"))
    })
  counts <- lengths(lapply(strata, function(stratum) stratum$centres$x))
  starts <- (cumsum(counts[sample]) - counts[sample])[match(seq_along(strata), sample)]
  found$centres <- Map(starts, counts, f = function(start, size) {
    lapply(
      rows, function(all) if (size == count) all else all[start + seq_len(size), , drop = FALSE]
    )
  })
  found
}

#' A stratum whose patterns lie where its covariates are known, with the `grids` of each type's
#' slices in turn, and each type's design in `time`
#' @param stratum List from `new_stratum()`.
#' @param centres List with each type's rows at the pixels' centres.
#' @param found List from `stacked_basis()`.
#' @param least Number of points that must be left in each pattern.
#' @inheritParams build_trend
#' @noRd
with_layers <- function(stratum, centres, found, types, least) {
  slices <- time_slices(stratum, found$basis)
  layers <- expand.grid(slice = seq_len(max(length(slices$times), 1)), type = seq_along(centres))
  evaluators <- Map(layers$slice, layers$type, f = function(slice, type) {
    covariates <- with_type(stratum$covariates, types, type)
    covariates$t <- covariates[["t"]] %||% if (!is.null(slices)) as_level(slices$times[slice])
    function(...) in_formula(basis_rows(found$basis, covariate_values(covariates, ...), "space"))
  })
  if (length(slices$times) > 1) {
    size <- nrow(layers) * length(stratum$inside) * length(found$names)
    check_limit(size / 2, "max_points", "points' worth of covariates")
    centres <- lapply(evaluators, function(evaluate) evaluate(stratum$centres))
  }
  columns <- lapply(centres, spread_rows, stratum$inside)
  is_known <- Reduce(`&`, lapply(columns, function(rows) is.finite(rowSums(rows))))
  window <- stratum$patterns[[1]]$window
  stratum$patterns[] <- lapply(seq_along(stratum$patterns), function(k) {
    for_pattern(names(stratum$patterns)[k], drop_uncovered(
      stratum$patterns[[k]], stratum$raster, is_known, stratum$covariates, found$incomplete, least
    ))
  })
  if (!identical(stratum$patterns[[1]]$window, window)) {
    stratum$regions <- overlay_regions(stratum$covariates, stratum$patterns[[1]]$window)
  }
  stratum$grids <- Map(new_grid, columns, evaluators, list(stratum))
  stratum$time <- lapply(seq_len(max(layers$type)), function(type) {
    time_design(stratum, found$basis, with_type(stratum$covariates, types, type), slices)
  })
  stratum
}

#' Each stratum's and type's design, which holds any design in time and any further slices
#' @param strata List of results of `with_layers()`.
#' @param designs List with the design in space of each of their grids.
#' @noRd
joined_slices <- function(strata, designs) {
  times <- do.call(c, unname(lapply(strata, `[[`, "time")))
  counts <- vapply(times, function(time) max(time$slice, 0) + 1, 0)
  Map(split(unname(designs), rep(seq_along(times), counts)), times, f = function(slices, time) {
    c(slices[[1]], if (!is.null(time)) list(time = c(time, list(slices = slices[-1]))))
  })
}

#' The Poisson fit of a trend
#' @param trend List from `new_trend()`.
#' @inheritParams build_trend
#' @return A list of `coefficients` and `log_likelihood`; the `basis`, whose columns give
#'   orthonormal covariates; and the `information` in those.
#' @noRd
poisson_trend <- function(trend, X, period = NULL) {
  if (length(trend$designs) == 1 && is.null(period) && inherits(X, "ppp")) {
    X <- with_marks(X)
  }
  fit <- run_job("poisson_trend", data_request(X, period, trend = trend))
  count <- length(fit$coefficients)
  square <- c("basis", "information")
  replace(fit, square, lapply(fit[square], matrix, count, count))
}

#' Rows that span a trend's model matrix, with their offsets and the areas that they stand for
#'
#' A design in time is not crossed with its design in space. Each gives its rows beside the one at
#' which the other is highest.
#' @param designs List of some of a trend's designs.
#' @param coefficients Numeric vector.
#' @noRd
spanning_rows <- function(designs, coefficients = 0) {
  of_slice <- function(design, slice, time) {
    inside <- which(design$areas > 0)
    parts <- design[["parts"]]
    rows <- rbind(pixel_rows(design, inside), cbind(parts$covariates, parts$offset))
    areas <- c(design$areas[inside], 0 * parts$area)
    if (is.null(time)) {
      return(cbind(rows, areas))
    }
    spells <- pixel_rows(time, which(time$slice == slice))
    highest <- function(rows) {
      rows[which.max(rows %*% c(rep_len(coefficients, ncol(rows) - 1), 1)), ]
    }
    cbind(
      rbind(sweep(rows, 2, highest(spells), `+`), sweep(spells, 2, highest(rows), `+`)),
      c(areas * nrow(spells), rep(sum(areas), nrow(spells))) / length(time$slice)
    )
  }
  rows <- do.call(rbind, do.call(c, lapply(designs, function(design) {
    slices <- slices_of(design)
    Map(of_slice, slices, seq_along(slices) - 1, list(design[["time"]]))
  })))
  c(split_rows(rows[, -ncol(rows), drop = FALSE]), list(areas = rows[, ncol(rows)]))
}

#' Name the first column of a trend that the earlier ones determine, if there is one
#' @inheritParams spanning_rows
#' @noRd
check_aliasing <- function(designs) {
  rows <- spanning_rows(designs)$covariates
  decomposition <- qr(rows, tol = 1e-10)
  if (decomposition$rank < ncol(rows)) {
    abort(
      "The term `", colnames(rows)[decomposition$pivot[decomposition$rank + 1]], "` is determined ",
      "by the earlier ones, or is constant in the window. Drop it, or centre the coordinates.",
      if (!is.null(designs[[1]][["time"]])) " `t` is the time since the period began, not a date."
    )
  }
}

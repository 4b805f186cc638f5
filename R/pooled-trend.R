# The trend of a pooled fit. Patterns with the same window, covariates and group form a stratum,
# which has one design.

# Each refit solves for them all at once, in a time that is cubic in their number.
max_pooled_coefficients <- 300

#' The strata of some patterns
#' @param patterns Named list of `ppp`.
#' @param formula `NULL` or a one-sided formula.
#' @param data Named list.
#' @param group `NULL` or a factor.
#' @param level `NA`, or the model's fixed intensity or activity.
#' @return A list of the `patterns`, which lose any part that has no covariates, and the `trend`.
#' @noRd
pooled_trend <- function(patterns, formula, data, group, level) {
  groups <- as.integer(group %||% rep(1, length(patterns)))
  keys <- list(window_index(patterns), groups)
  variables <- pooled_variables(formula, data, patterns)
  has_coordinates <- any(setdiff(c("x", "y"), names(variables)) %in% all.vars(formula))
  if (has_coordinates && length(Filter(length, unique(lapply(unclass(patterns), system_of)))) > 1) {
    abort("The patterns are on different planes, so `x` and `y` differ. Read them with one `crs`.")
  }
  is_flat <- !has_coordinates &&
    all(vapply(variables, function(variable) is.atomic(variable$values), NA))
  keys <- c(
    keys,
    lapply(Filter(function(variable) variable$is_each, variables), function(variable) {
      distinct_index(variable$values)
    })
  )
  of_pattern <- distinct_index(do.call(paste, unname(keys)))
  first <- which(!duplicated(of_pattern))
  built <- if (!is_flat) {
    spatial_designs(patterns, formula, variables, of_pattern)
  } else {
    rows <- if (!is.null(formula)) {
      pooled_rows(formula, lapply(variables, `[[`, "values"), length(patterns))
    } else if (is.na(level)) {
      cbind(diag(max(groups))[groups, , drop = FALSE], 0)
    } else {
      matrix(log(level), length(patterns))
    }
    list(patterns = patterns, designs = lapply(first, function(k) {
      flat_design(rows[k, , drop = FALSE], patterns[[k]]$window, names(patterns)[k])
    }))
  }
  list(patterns = built$patterns, trend = list(
    designs = built$designs, groups = groups[first] - 1, of_pattern = of_pattern - 1,
    is_followed = length(all.vars(formula)) > 0
  ))
}

is_pooled_trend <- function(trend) !is.null(trend[["of_pattern"]])

#' A formula's variables: their `values`, and whether there `is_each` one for each pattern
#' @inheritParams pooled_trend
#' @noRd
pooled_variables <- function(formula, data, patterns) {
  names <- setdiff(all.vars(formula), setdiff(c("x", "y"), names(data)))
  sapply(names, simplify = FALSE, function(name) {
    values <- data[[name]] %||%
      if (name == "id") factor(seq_along(patterns)) else users_variable(name, environment(formula))
    if (is.null(values)) {
      abort(
        "The covariate `", name, "` was not found.",
        if (name == "marks") " A pooled fit has no types." else suggest(name, names(data))
      )
    }
    is_vector <- is.factor(values) || is.atomic(values) && length(values) != 1
    is_each <- is_vector || is_plain_list(values)
    if (is_each) {
      values <- by_pattern(values, patterns, paste0("The covariate `", name, "`"))
    }
    list(values = values, is_each = is_each || is.atomic(values) && length(patterns) == 1)
  })
}

#' The model matrix and, as its last column, the offset, with the `basis` that gives more rows
#' @param formula One-sided formula.
#' @param values Named list of vectors and constants.
#' @param count Number of rows.
#' @noRd
pooled_rows <- function(formula, values, count) {
  rows <- in_formula({
    # Only a data frame says how many rows an intercept has.
    values <- if (length(all.vars(formula)) == 0) data.frame(row = seq_len(count)) else values
    frame <- stats::model.frame(
      formula, values, na.action = stats::na.pass, drop.unused.levels = TRUE
    )
    if (nrow(frame) != count) stop("its covariates are all constant.")
    check_width(frame)
    terms <- attr(frame, "terms")
    cbind(stats::model.matrix(terms, frame), stats::model.offset(frame) %||% 0)
  })
  basis <- list(terms = terms, levels = stats::.getXlevels(terms, frame))
  structure(`rownames<-`(rows, NULL), basis = basis)
}

#' Refuse a trend with too many columns, before its matrix is made
#' @param frame A model frame.
#' @noRd
check_width <- function(frame) {
  frame[] <- lapply(frame, function(column) if (is.character(column)) factor(column) else column)
  width <- ncol(stats::model.matrix(attr(frame, "terms"), frame[1, , drop = FALSE]))
  if (width > max_pooled_coefficients) {
    stop("it has ", width, " coefficients, and the most is ", max_pooled_coefficients, ".")
  }
  check_limit(width * nrow(frame) / 2, "max_points", "points' worth of covariates")
}

#' A design of one pixel
#' @param row Matrix: one of `pooled_rows()`.
#' @param window An `owin`.
#' @param name String: a pattern's name.
#' @noRd
flat_design <- function(row, window, name) {
  if (!all(is.finite(row))) {
    abort("The trend is missing or infinite for ", describe_patterns(name), ".")
  }
  raster <- list(dim = c(1, 1), xrange = window$xrange, yrange = window$yrange)
  c(raster, split_rows(row), list(areas = spatstat.geom::area(window)))
}

#' The designs of strata whose covariates vary in space, with the patterns that they cover
#' @inheritParams pooled_trend
#' @param variables List from `pooled_variables()`.
#' @param of_pattern Integer vector: each pattern's stratum.
#' @noRd
spatial_designs <- function(patterns, formula, variables, of_pattern) {
  first <- which(!duplicated(of_pattern))
  across <- max(min(256, sqrt(2^19 / length(first))), 32)
  strata <- lapply(first, function(k) {
    data <- lapply(variables, function(given) {
      if (given$is_each) given$values[[k]] else given$values
    })
    for_pattern(names(patterns)[k], pixel_values(patterns[[k]], formula, data, across))
  })
  counts <- vapply(strata, function(stratum) length(stratum$places$x), 0)
  is_shared <- vapply(variables, function(given) !given$is_each && is.atomic(given$values), NA)
  values <- sapply(names(strata[[1]]$values), simplify = FALSE, function(name) {
    each <- lapply(strata, function(stratum) stratum$values[[name]])
    if (isTRUE(is_shared[name])) each[[1]] else unlist(Map(rep, each, length.out = counts))
  })
  rows <- pooled_rows(formula, values, sum(counts))
  ends <- cumsum(counts)
  designs <- list()
  for (index in seq_along(strata)) {
    stratum <- strata[[index]]
    centres <- rows[ends[index] - counts[index] + seq_len(sum(stratum$inside)), , drop = FALSE]
    columns <- spread_rows(centres, stratum$inside)
    is_known <- is.finite(rowSums(columns))
    lacking <- c(names(Filter(anyNA, stratum$values)), "the trend")[1]
    for (k in which(of_pattern == index & !all(is_known[stratum$inside]))) {
      patterns[[k]] <- for_pattern(names(patterns)[k], drop_uncovered(
        patterns[[k]], stratum$raster, is_known, stratum$covariates, lacking, least = 0
      ))
    }
    design <- new_trend(stratum$raster, columns, patterns[[first[index]]]$window)
    designs[[index]] <- refine_stratum(
      design, stratum, patterns[of_pattern == index], attr(rows, "basis"), centres, is_shared
    )
  }
  list(patterns = patterns, designs = designs)
}

#' A stratum's design with the parts of the pixels that windows and tessellations split
#' @param design List from `new_trend()`.
#' @param stratum List from `pixel_values()`.
#' @param patterns List of its `ppp`.
#' @param basis The attribute of `pooled_rows()`.
#' @param centres Matrix: the rows at the pixels' centres.
#' @param is_shared Named logical vector: whether each variable is one constant for all patterns.
#' @noRd
refine_stratum <- function(design, stratum, patterns, basis, centres, is_shared) {
  window <- patterns[[1]]$window
  regions <- overlay_regions(stratum$covariates, window)
  evaluate <- function(places, ...) {
    values <- covariate_values(stratum$covariates, places, ...)
    varies <- !names(values) %in% names(which(is_shared))
    values[varies] <- lapply(values[varies], rep, length.out = length(places$x))
    in_formula(basis_rows(basis, values))
  }
  # A term such as `z - mean(z)` would be another function at other places.
  is_pointwise <- function() {
    place <- lapply(stratum$places, `[`, 1)
    first <- tryCatch(evaluate(place), coppice_error = function(error) NULL)
    isTRUE(all.equal(c(first), unname(centres[1, ])))
  }
  if (is.null(regions) || !is_pointwise()) {
    return(design)
  }
  X <- c(joined_coordinates(patterns)[c("x", "y")], list(window = window))
  refine_trend(design, stratum$raster, X, regions, evaluate, FALSE)
}

#' One pattern's covariates at the centres of the pixels that meet its window, and then in each
#' region, whose level those may miss
#' @param X A `ppp`.
#' @param formula One-sided formula.
#' @param data Named list.
#' @param across As for `covariate_raster()`.
#' @noRd
pixel_values <- function(X, formula, data, across) {
  covariates <- find_covariates(formula, data, X)
  raster <- covariate_raster(X$window, covariates, formula, across)
  inside <- window_areas(X$window, raster) > 0
  interior <- overlay_regions(covariates, X$window)$interior %||% list(NULL, NULL)
  places <- Map(c, lapply(pixel_centres(raster), `[`, inside), interior)
  values <- in_formula(covariate_values(covariates, places))
  list(covariates = covariates, raster = raster, inside = inside, places = places, values = values)
}

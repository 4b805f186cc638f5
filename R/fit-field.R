# What the posterior of a field says. The help is in R/estimator-field.R.

#' `predict()` of a map that holds the field
#' @param fit A `pp_fit` or a `pp_model`.
#' @param type String: "field", "intensity" or "exceedance".
#' @param level,locations,se,eps,dimyx As in `predict()`, unchecked.
#' @noRd
predict_field <- function(fit, type, level, locations, se, eps, dimyx) {
  if (!has_field(fit)) {
    abort("`type = \"", type, "\"` needs a log-Gaussian fit with `method = \"bayes\"`.")
  }
  target <- prediction_places(trend_blocks(fit)[[1]], locations, eps, dimyx)
  check_fixed_covariates(fit, target$table, "Maps that hold the field")
  moments <- field_moments(fit, target$places)
  log_trend <- if (is.null(fit$formula)) {
    log(fit$model$parameters[["lambda"]])
  } else if (type != "field") {
    linear_predictor(
      split_rows(new_rows(fit, trend_blocks(fit)[[1]], target$places)), fit$coefficients
    )
  }
  if (type == "exceedance") {
    check_unused(list(se = if (se) TRUE), "on a chance")
    excess <- log_trend + moments$log_factor - log(exceedance_level(fit, level))
    return(target$shape(stats::pnorm(excess / sqrt(moments$log_factor_variance))))
  }
  maps <- switch(type,
    field = list(moments$field, sqrt(moments$field_variance)),
    intensity = lapply(list(moments$factor, sqrt(moments$factor_variance)), `*`, exp(log_trend))
  )
  names(maps) <- c("estimate", "se")
  if (se) lapply(maps, target$shape) else target$shape(maps$estimate)
}

exceedance_level <- function(fit, level) {
  check_positive(level %||% (fit$X$n / spatstat.geom::area(fit$X$window)), "level")
}

#' The moments in the cells of some places, `NA` outside the window
#' @param fit A `pp_fit` with a field.
#' @param places List of `x` and `y`.
#' @return A data frame. A `factor` is the intensity over the fitted trend.
#' @noRd
field_moments <- function(fit, places) {
  field <- fit$posterior$field
  # A place on the window's edge may belong to a cell beside its own.
  shifts <- 1e-6 * cbind(0, pixel_step(field) * rbind(c(-1, 1, -1, 1), c(-1, -1, 1, 1)))
  cell <- rep(NA_integer_, length(places$x))
  for (k in seq_len(ncol(shifts))) {
    shifted <- list(x = places$x + shifts[1, k], y = places$y + shifts[2, k])
    cell <- ifelse(is.na(cell), match(pixel_of(field, shifted), field$cells), cell)
  }
  cell[!spatstat.geom::inside.owin(places$x, places$y, fit$X$window)] <- NA
  as.data.frame(field$moments[cell, , drop = FALSE])
}

describe_coarse_field <- function(fit) {
  if (!has_field(fit)) {
    return(NULL)
  }
  side <- max(pixel_step(fit$posterior$field))
  values <- fit$model$parameters
  scales <- values[startsWith(names(values), "scale")]
  drift <- fit$posterior$field[["drift"]]
  if (min(scales) >= side && length(drift) == 0) {
    return(NULL)
  }
  cells <- paste0("The field's cells are ", rounded(side, 3), " wide")
  if (!isTRUE(fit$estimator[["refines"]])) {
    return(paste0(
      cells, ", which is coarse beside `", names(which.min(scales)), "`. The covariance is then ",
      "poorly determined, and the map is blurred. Fit the model with the default `eps`, which ",
      "refines the cells."
    ))
  }
  moves <- paste0(c("a slope", "the covariance"), " by ", signif(drift, 2))[which(drift > 0)]
  paste0(
    cells, ", the finest that the window and any covariates allow, and the pattern has detail ",
    "that is finer still.",
    if (length(moves) > 0) {
      paste0(
        " The last halving of the cells moved ", enumerate(moves, ""), " standard deviations, ",
        "which the intervals leave out."
      )
    }
  )
}

#' Refuse a level with no points. Its coefficient's posterior is one-sided, and far from the normal
#' law that a field's fit gives it.
#' @param input List from `read_formula()`.
#' @noRd
check_field_levels <- function(input) {
  # A pattern with types is refused later, for its method.
  empty <- if (is.null(type_names(input$X))) scarce_levels(input, NULL, 1)
  if (!is.null(empty)) {
    abort(
      "No point lies where ", empty, ", and a field's fit cannot estimate the intensity there. ",
      "Merge that level with another, or cut it out of the window."
    )
  }
}

describe_scarce_levels <- function(fit) {
  scarce <- scarce_levels(fit, NULL, 5)
  if (!is.null(scarce)) {
    paste0(
      "Under 5 points lie where ", scarce, ". The intervals there are too high at both ends. ",
      "Merge that level with another."
    )
  }
}

print_field <- function(fit) {
  field <- fit$posterior$field
  sides <- unique(rounded(pixel_step(field), 3))
  say(
    "The field has ", counted(length(field$cells), "cell"), " of side ",
    paste(sides, collapse = " by "), "."
  )
}

#' A fit's intensity as an image, before any field is known
#' @param fit A `pp_fit`.
#' @noRd
marginal_intensity <- function(fit) {
  predict(fit, if (has_field(fit)) "trend" else "intensity")
}

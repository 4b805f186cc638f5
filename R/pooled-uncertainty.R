# Standard errors, intervals and tests of terms for a pooled fit. The help is in R/pooled-fit.R.

max_jackknife_blocks <- 50

#' The spread of a pooled fit's estimates
#' @param fit A `pp_pooled`.
#' @param method,nsim,checkpoint As in [confint.pp_pooled()], unchecked. `nsim` is `NULL` unless
#'   given.
#' @return A list of the `terms`; the `estimate` and the `refits` on their working scales; whether
#'   each `is_positive`, so that this is the log; the `deviations`, whose cross product is the
#'   covariance; a jackknife's working `design`; and the `method` with its `description`.
#' @noRd
pooled_uncertainty <- function(fit, method = NULL, nsim = NULL, checkpoint = NULL) {
  terms <- pooled_terms(fit)
  subjects <- as.integer(fit[["subject"]] %||% seq_along(fit$X))
  methods <- c(if (max(subjects) > 1) "jackknife", "parametric")
  method <- check_choice(method %||% methods[1], "method", methods, " for this pooled fit")
  is_jackknife <- method == "jackknife"
  blocks <- if (is_jackknife) jackknife_blocks(fit, subjects)
  values <- if (is_jackknife) {
    check_unused(list(nsim = nsim, checkpoint = checkpoint), "on a jackknife")
    jackknife_values(fit, blocks)
  } else {
    parametric_values(fit, check_count(nsim %||% 399, "nsim", 2), checkpoint)
  }
  values <- shown_values(rbind(fit$values, pooled_axes(values, fit$values, fit)), fit, terms)
  is_positive <- terms$is_open & terms$role %in% c(scale_roles, "strength", "core", "dispersion")
  values[, is_positive] <- log(values[, is_positive])
  # An estimate on a bound has no spread.
  names <- names(flat_roles(fit$model))
  bounded <- which(unlist(lapply(fit$diagnostics$on_bound, function(on_bound) names %in% on_bound)))
  is_held <- is_jackknife & (is_unsmooth(fit)[terms$parameter] | terms$place %in% bounded)
  refits <- values[-1, , drop = FALSE]
  is_infinite <- terms$name %in% infinite_coefficients(fit) | !is.finite(colSums(values))
  refits[, is_held %in% TRUE | is_infinite] <- NA
  count <- nrow(refits)
  scale <- if (is_jackknife) sqrt((count - 1) / count) else sqrt(1 / (count - 1))
  list(
    terms = terms, estimate = stats::setNames(values[1, ], terms$name), refits = refits,
    is_positive = is_positive, deviations = scale * sweep(refits, 2, colMeans(refits)),
    method = method, design = if (is_jackknife) working_design(fit, terms, blocks),
    description = if (is_jackknife) {
      unit <- if (is.null(fit$subject)) "pattern" else "subject"
      paste("a jackknife over", counted(max(subjects), unit))
    } else {
      paste(counted(count, "simulation"), "of the fit, in which subjects do not differ")
    }
  )
}

#' The names of the trend's coefficients that only empty patterns determine
#' @inheritParams pooled_uncertainty
#' @noRd
infinite_coefficients <- function(fit) {
  is_nil <- is_nil_stratum(fit)
  if (any(is_nil)) {
    rows <- do.call(rbind, lapply(fit$estimator$trend$designs[!is_nil], `[[`, "covariates"))
    # A coefficient is finite if it is a combination of the other patterns' rows.
    lost <- qr.resid(qr(t(unique(rows))), diag(ncol(rows)))
    names(trend_coefficients(fit))[colSums(abs(lost)) > 1e-6]
  }
}

#' Which of the model's open parameters jump with the data, so that a jackknife fails for them
#' @inheritParams pooled_uncertainty
#' @noRd
is_unsmooth <- function(fit) {
  model <- fit$arguments$model
  roles <- flat_roles(model)
  is_range <- if (is_gibbs(model)) {
    !by_parameter(model, "is_strength") & roles != "activity"
  } else {
    names(roles) %in% outer_cores(model)
  }
  is.na(flat_parameters(model)) & is_range | names(roles) %in% names(fit$estimator$grids)
}

#' Each pattern's block in the jackknife, counted from zero, which no name or order changes
#' @inheritParams pooled_uncertainty
#' @param subjects Integer vector: each pattern's.
#' @noRd
jackknife_blocks <- function(fit, subjects) {
  if (max(subjects) <= max_jackknife_blocks) {
    return(subjects - 1)
  }
  trend <- fit$estimator$trend
  rows <- vapply(trend$designs, FUN.VALUE = "", function(design) {
    paste(round(design$covariates[1, ], 9), collapse = " ")
  })
  cells <- distinct_index(paste(trend$groups, rows))[trend$of_pattern + 1]
  cells <- vapply(split(cells, subjects), function(each) toString(sort(unique(each))), "")
  # Empty patterns differ only in what the fit expects of them.
  expected <- vapply(trend$designs, FUN.VALUE = 0, function(design) {
    mean(linear_predictor(design, fit$values[-seq_along(pooled_roles(fit))]))
  })
  ranks <- subject_ranks(fit$X, subjects, signif(expected, 9)[trend$of_pattern + 1])
  # Blocks must vary as subjects do, so those ranks are scrambled, without the user's random stream.
  dealt <- order((1e4 * sin(ranks)) %% 1)
  # Dealing the subjects out by cell leaves every block with some of each.
  dealt <- dealt[order(distinct_index(cells[dealt]))]
  (order(dealt)[subjects] - 1) %% max_jackknife_blocks
}

#' The fit's values without each block of subjects in turn, as a matrix
#' @inheritParams pooled_uncertainty
#' @param blocks Numeric vector from `jackknife_blocks()`.
#' @noRd
jackknife_values <- function(fit, blocks) {
  if (is_gibbs(fit$model)) {
    held <- flat_parameters(fit$arguments$model)
    held[is_unsmooth(fit)] <- fit$values[which(is_unsmooth(fit))]
    fit$estimator$model <- model_request(with_values(fit$arguments$model, held))
  }
  request <- list(estimator = recorded_estimator(fit), blocks = blocks)
  values <- run_job("jackknife", c(joined_request(fit$X), request), "Refitting")
  matrix(values, ncol = length(fit$values), byrow = TRUE)
}

#' The same for refits of simulations
#' @inheritParams pooled_uncertainty
#' @noRd
parametric_values <- function(fit, nsim, checkpoint) {
  check_limit(nsim * length(fit$X), "max_simulations", "simulations")
  inputs <- c(fit_inputs(pooled_null_model(fit)), list(bootstrap = nsim))
  run <- open_run(open_checkpoint(checkpoint), inputs)
  work <- chunk_job("bootstrap", list(bootstrap = bootstrap_request(fit, run$seed)))
  result <- join_chunks(run_chunks(run, nsim, work, "Refitting"))
  inform_of_incidents(result$incidents)
  matrix(result$rows, nsim, byrow = TRUE)
}

#' `aligned_axes()` for a pooled fit's values
#' @inheritParams aligned_axes
#' @inheritParams pooled_uncertainty
#' @noRd
pooled_axes <- function(draws, reference, fit) {
  roles <- pooled_roles(fit)
  is_open <- rep_len(is.na(flat_parameters(fit$arguments$model)), length(roles))
  aligned_axes(draws, reference, roles, is_open)
}

pooled_roles <- function(fit) rep(flat_roles(fit$model), length(group_models(fit)))

#' The estimates with their standard errors, intervals and tests against zero
#' @param spread List from `pooled_uncertainty()`.
#' @param level Number.
#' @noRd
pooled_table <- function(spread, level = 0.95) {
  estimate <- spread$estimate
  error <- sqrt(colSums(spread$deviations^2))
  df <- apply(diag(length(estimate)), 2, function(term) effective_df(cbind(term), spread))
  limits <- estimate + outer(error * stats::qt((1 + level) / 2, df), c(-1, 1))
  if (spread$method == "parametric") {
    # As for one pattern, the interval holds both the percentile and the basic one.
    ends <- column_quantiles(spread$refits, c(1 - level, 1 + level) / 2)
    basic <- 2 * estimate - ends
    limits <- cbind(pmin(ends[, 1], basic[, 2]), pmax(ends[, 2], basic[, 1]))
  }
  natural <- function(values) ifelse(spread$is_positive, exp(values), values)
  statistic <- ifelse(spread$terms$role %in% c("trend", "canonical"), estimate / error, NA)
  data.frame(
    term = spread$terms$name, estimate = natural(estimate),
    std.error = unname(error * ifelse(spread$is_positive, exp(estimate), 1)), statistic = statistic,
    p.value = unname(2 * stats::pt(-abs(statistic), df)), conf.low = natural(limits[, 1]),
    conf.high = natural(limits[, 2]), df = unname(ifelse(is.na(error), NA, df))
  )
}

#' Warn of estimates that have no standard error
#' @param spread List from `pooled_uncertainty()`.
#' @param names Character vector: those that were asked for.
#' @noRd
warn_of_gaps <- function(spread, names = spread$terms$name) {
  is_lacking <- is.na(colSums(spread$deviations)) & !is.na(spread$estimate)
  lacking <- intersect(spread$terms$name[is_lacking], names)
  if (length(lacking) > 0) {
    shown <- first_few(paste0("`", lacking, "`"))
    warn(
      "There is no standard error for ", enumerate(shown, "", "or"), ". ",
      if (spread$method == "jackknife") {
        paste(
          "A jackknife has none for a range, for an estimate on a bound, or for one that rests on",
          "one subject. `method = \"parametric\"` may give one, if subjects do not differ."
        )
      } else {
        "The fit, or some refit, puts an intensity or a strength at zero."
      },
      cause = "coverage"
    )
  }
}

#' @rdname pooled
#' @export
vcov.pp_pooled <- function(object, nsim = NULL, ..., method = NULL, checkpoint = NULL) {
  check_arguments(...)
  spread <- pooled_uncertainty(object, method, nsim, checkpoint)
  warn_of_gaps(spread)
  slopes <- ifelse(spread$is_positive, exp(spread$estimate), 1)
  structure(crossprod(spread$deviations) * outer(slopes, slopes), method = spread$description)
}

#' @rdname pooled
#' @export
confint.pp_pooled <- function(object, parm, level = 0.95, nsim = NULL, ..., method = NULL,
                              checkpoint = NULL) {
  check_arguments(...)
  level <- check_fraction(level, "level")
  parm <- check_parm(if (missing(parm)) names(coef(object)) else parm, names(coef(object)))
  spread <- pooled_uncertainty(object, method, nsim, checkpoint)
  if (spread$method == "parametric") {
    check_count(nrow(spread$refits), "nsim", ceiling(2 / (1 - level) - 1 - 1e-9))
  }
  warn_of_gaps(spread, parm)
  limits <- as.matrix(pooled_table(spread, level)[c("conf.low", "conf.high")])
  dimnames(limits) <- list(spread$terms$name, paste(rounded(50 * c(1 - level, 1 + level), 3), "%"))
  structure(limits[parm, , drop = FALSE], method = spread$description)
}

#' @rdname pooled
#' @export
summary.pp_pooled <- function(object, ..., method = NULL, nsim = NULL) {
  check_arguments(...)
  spread <- pooled_uncertainty(object, method, nsim)
  structure(
    list(
      fit = object, coefficients = coef(object), table = pooled_table(spread),
      method = spread$description
    ),
    class = "summary.pp_pooled"
  )
}

#' @export
print.summary.pp_pooled <- function(x, ...) {
  fit <- x$fit
  say(describe_pooled(fit), " by ", describe_estimator(replace(fit$estimator, "trend", list(NULL))))
  shown <- vapply(x$table[c(2:3, 6:8, 5)], function(column) {
    ifelse(is.na(column), "", rounded(column, 3))
  }, x$table$term)
  columns <- c("Estimate", "Std. Error", "2.5 %", "97.5 %", "df", "p-value")
  shown <- matrix(shown, ncol = 6, dimnames = list(x$table$term, columns))
  shown[!pooled_terms(fit)$is_open, -1] <- ""
  shown[!pooled_terms(fit)$is_open, 2] <- "fixed"
  print(shown, quote = FALSE, right = TRUE)
  say("Standard errors are from ", x$method, ".", if (anyNA(x$table$std.error)) {
    " `?pooled` says why some estimates have none."
  })
  print_pooled_remarks(fit)
  invisible(x)
}

# nolint start: object_name_linter. The generics name these arguments.

#' @exportS3Method generics::tidy
tidy.pp_pooled <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  table <- pooled_table(pooled_uncertainty(x), check_fraction(conf.level, "conf.level"))
  if (check_flag(conf.int, "conf.int")) table[1:7] else table[1:5]
}

#' @export
as.data.frame.pp_pooled <- function(x, row.names = NULL, optional = FALSE, ...) tidy.pp_pooled(x)

# nolint end

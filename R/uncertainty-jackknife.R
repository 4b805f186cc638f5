# The uncertainty of a pooled fit from the variation between its subjects. The degrees of freedom of
# a test follow its hypothesis, never its coding. The help is in R/pooled-fit.R.

max_jackknife_blocks <- 50

#' Each pattern's subject, counted from one
#' @param fit A `pp_fit`.
#' @noRd
subject_index <- function(fit) as.integer(fit[["subject"]] %||% seq_along(patterns_of(fit$X)))

#' A result of `new_uncertainty()` from refits without each block of subjects in turn
#' @inheritParams subject_index
#' @noRd
jackknife_uncertainty <- function(fit) {
  blocks <- jackknife_blocks(fit)
  table <- parameter_table(fit)
  refits <- aligned_estimates(jackknife_values(fit, blocks), fit)
  # An estimate on a bound has no spread.
  is_held <- is_unsmooth(fit)[table$parameter] | grouped_names(fit)[table$place] %in% fit$on_bound
  refits[, is_held %in% TRUE | table$name %in% unbounded_coefficients(fit)] <- NA
  count <- nrow(refits)
  deviations <- centred_values(refits, is_positive(fit)) * sqrt((count - 1) / count)
  design <- working_design(fit, blocks)
  unit <- if (is.null(fit$subject)) "pattern" else "subject"
  source <- paste("a jackknife over", counted(max(subject_index(fit)), unit))
  new_uncertainty(
    "jackknife", coef(fit), deviations,
    function(contrasts) effective_df(contrasts, deviations, design),
    is_logged = is_positive(fit), is_sample = TRUE, source = source, description = source
  )
}

#' Which of the model's open parameters jump with the data, so that a jackknife fails for them
#' @inheritParams subject_index
#' @noRd
is_unsmooth <- function(fit) {
  model <- fit$arguments$model
  names <- names(flat_roles(model))
  is_range <- is_gibbs_range(model) | names %in% outer_cores(model)
  is.na(flat_parameters(model)) & is_range | names %in% names(fit$estimator$grids)
}

#' Each pattern's block in the jackknife, counted from zero, which no name or order changes
#' @inheritParams subject_index
#' @noRd
jackknife_blocks <- function(fit) {
  subjects <- subject_index(fit)
  if (max(subjects) <= max_jackknife_blocks) {
    return(subjects - 1)
  }
  blocks <- Filter(function(block) block$type <= 1, trend_blocks(fit))
  rows <- vapply(blocks, FUN.VALUE = "", function(block) {
    toString(round(as.double(block$design$covariates[1, ]), 9))
  })
  cells <- distinct_index(paste(group_index(fit), rows))
  cells <- vapply(split(cells, subjects), function(each) toString(sort(unique(each))), "")
  # Empty patterns differ only in what the fit expects of them.
  expected <- vapply(blocks, FUN.VALUE = 0, function(block) {
    if (is.null(block$design)) log(rough_intensity(block$model)) else
      mean(linear_predictor(block$design, block$coefficients))
  })
  ranks <- subject_ranks(fit$X, subjects, signif(expected, 9))
  # Blocks must vary as subjects do, so those ranks are scrambled, without the user's random stream.
  dealt <- order((1e4 * sin(ranks)) %% 1)
  # Dealing the subjects out by cell leaves every block with some of each.
  dealt <- dealt[order(distinct_index(cells[dealt]))]
  (order(dealt)[subjects] - 1) %% max_jackknife_blocks
}

#' The fit's values without each block of subjects in turn, as a matrix
#' @inheritParams subject_index
#' @param blocks Numeric vector from `jackknife_blocks()`.
#' @noRd
jackknife_values <- function(fit, blocks) {
  values <- fit_values(fit)
  if (is_gibbs(fit$model)) {
    held <- flat_parameters(fit$arguments$model)
    held[is_unsmooth(fit)] <- values[which(is_unsmooth(fit))]
    fit$estimator$model <- model_request(with_values(fit$arguments$model, held))
  }
  request <- data_request(
    fit$X, fit$estimator$period, estimator = recorded_estimator(fit), blocks = blocks
  )
  matrix(run_job("jackknife", request, "Refitting"), ncol = length(values), byrow = TRUE)
}

#' The degrees of freedom of the covariance of some contrasts
#'
#' They come from the deviations' multivariate kurtosis. Normal deviations give about their number
#' less one, and three that outweigh the rest give two. The kurtosis of a few deviations is noisy,
#' and misses a small group whose subjects happen to agree, so the design sets limits to it.
#' @inheritParams contrast_deviations
#' @param design List from `working_design()`.
#' @noRd
effective_df <- function(contrasts, deviations, design) {
  most <- nrow(deviations) - 1
  count <- ncol(contrasts)
  deviations <- contrast_deviations(contrasts, deviations)
  if (anyNA(deviations) || all(deviations == 0)) {
    return(most)
  }
  shares <- rowSums(qr.Q(qr(deviations))^2)
  planned <- design_df(contrasts, design)
  min(max(count * (count + 2) / sum(shares^2) - 4, min(planned, 4)), 2 * planned, most)
}

#' Satterthwaite's degrees of freedom, if each unit of area were as informative as any other
#'
#' The mean of one group has its number of subjects less one.
#' @inheritParams effective_df
#' @noRd
design_df <- function(contrasts, design) {
  directions <- qr.Q(qr(backsolve(design$root, contrasts, transpose = TRUE)))
  variances <- vapply(design$blocks, FUN.VALUE = 0, function(rows) {
    pulls <- rows %*% directions
    share <- crossprod(pulls)
    leverage <- sum(crossprod(rows, pulls)^2) / max(sum(pulls^2), 1e-12)
    (sum(share^2) + sum(diag(share))^2) / max(1 - leverage, 1e-12)
  })
  ncol(contrasts) * (ncol(contrasts) + 1) / sum(variances)
}

#' A linear model that stands for a pooled fit, with a column for each of its `coef()`
#' @inheritParams jackknife_values
#' @return A list of the triangular `root` of its information, and the orthonormal rows of each of
#'   the `blocks`.
#' @noRd
working_design <- function(fit, blocks) {
  table <- parameter_table(fit)
  is_trend <- table$role == "trend"
  parameters <- ifelse(is_trend, NA, ifelse(table$role == "canonical", "", table$parameter))
  trend <- fit$estimator$trend
  roots <- if (any(is_trend)) {
    strata <- seq_len(max(trend$of_pattern) + 1)
    lapply(split(trend$designs, sort(rep_len(strata, length(trend$designs)))), function(designs) {
      nodes <- spanning_rows(designs)
      root <- row_root(nodes$covariates * sqrt(nodes$areas / sum(nodes$areas)))
      cbind(root, matrix(0, nrow(root), sum(!is_trend)))
    })
  }
  volumes <- pattern_volumes(fit$X, fit$estimator$period)
  each <- Map(volumes, group_index(fit), seq_along(volumes), f = function(volume, group, k) {
    felt <- ifelse(table$group %in% c(0, group), parameters, NA)
    rows <- matrix(outer(unique(parameters[!is_trend]), felt, `==`) %in% TRUE, ncol = nrow(table))
    sqrt(volume) * rbind(rows, if (any(is_trend)) roots[[trend$of_pattern[k] + 1]])
  })
  each <- lapply(split(each, blocks), function(members) row_root(do.call(rbind, members)))
  root <- row_root(do.call(rbind, each))
  list(
    root = root, blocks = lapply(each, function(rows) t(backsolve(root, t(rows), transpose = TRUE)))
  )
}

# An envelope test of a fit with types looks at every pair of types.

# The pairs share the test's memory, so each has fewer distances than a lone curve.
pair_steps <- 32

#' Settle the statistics of an envelope test
#' @inheritParams several_settings
#' @param is_default `TRUE` if the user named no statistic.
#' @noRd
envelope_settings <- function(null_model, statistic, options, is_default) {
  choices <- setdiff(names(corrections), directional_statistics)
  has_pairs <- length(type_names(null_model$X)) > 1 && is.null(options[["i"]])
  if (identical(options[["i"]], NA)) {
    options["i"] <- list(NULL)
  }
  if (is_default) {
    statistic <- default_statistic(null_model, if (has_pairs) "L" else statistic)
  }
  if (!has_pairs || !is.character(statistic) || !all(statistic %in% cross_statistics)) {
    return(several_settings(null_model, statistic, options, choices))
  }
  if (is_default) {
    options$correction <- options$correction %||% "translation"
  }
  every_pair_settings(null_model, statistic, options)
}

#' The same for every pair of types. G and J are of ordered pairs.
#' @inheritParams several_settings
#' @noRd
every_pair_settings <- function(null_model, statistic, options) {
  check_type_pair(NULL, options[["j"]])
  is_spacing <- statistic %in% c("G", "J")
  if (is.null(options[["r"]]) && !any(is_spacing)) {
    options$rmax <- options$rmax %||% described_reach(null_model$fit)
  }
  pairs <- type_pairs(type_names(null_model$X), function(from, to) from <= to | any(is_spacing))
  settings <- type_pair_settings(null_model, statistic, options, pairs)
  if (is.null(options[["r"]])) lapply(settings, with_fewer_distances) else settings
}

#' Settle some statistics for each of some pairs of types
#' @inheritParams several_settings
#' @param pairs List from `type_pairs()`.
#' @noRd
type_pair_settings <- function(null_model, statistic, options, pairs) {
  do.call(c, Map(pairs$from, pairs$to, f = function(from, to) {
    options[c("i", "j")] <- pairs$types[c(from, to)]
    settings <- several_settings(null_model, statistic, options)
    stats::setNames(settings, paste(names(settings), describe_pairs(settings[[1]]$pairs)))
  }))
}

with_fewer_distances <- function(settings) {
  kept <- unique(round(seq(1, length(settings$r), length.out = pair_steps + 1)))
  replace(settings, "r", list(settings$r[kept]))
}

#' The distance up to which a model describes its pairs, or `NULL` if it has no such distance
#'
#' It is at most the usual range of K.
#' @param fit Any fit.
#' @noRd
described_reach <- function(fit) {
  if (!inherits(fit, "pp_fit")) {
    return(NULL)
  }
  reach_in <- function(model) {
    is_range <- flat_roles(model) %in% c("range", "core", "soft_core")
    2 * max(correlation_radii(model), flat_parameters(model)[is_range], 0, na.rm = TRUE)
  }
  reach <- max(vapply(group_models(fit), reach_in, 0))
  if (reach > 0) min(reach, default_rmax(typical_pattern(fit$X), "K"))
}

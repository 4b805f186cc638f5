# Saved models, fits and checkpoints carry `format_version`. Changing their layout needs a new
# number and a migration. `with_resolution()` supplies the field that format 3 added to fits, and
# `as_estimator()` brings an estimator to format 4. The fields that format 5 added are optional.
# `read_checkpoint()` migrates checkpoints.
format_version <- 5L

#' Refuse an object that a later version saved
#' @param object A model, a kernel or a fit.
#' @param allows_pooled `TRUE` if the caller can take a pooled fit. Few can, and this guards the
#'   rest.
#' @noRd
check_format <- function(object, allows_pooled = FALSE) {
  if (is_pooled(object) && !allows_pooled) {
    abort("This needs a fit to one pattern. `?pooled` lists what a fit to several can do.")
  }
  if (!isTRUE(object$format_version <= format_version)) {
    abort(
      "This object is damaged, or was saved by a later version of coppice. Update coppice.",
      cause = "format"
    )
  }
  object
}

#' An object without the roles that its models' requests held before format 4
#' @param x Any object.
#' @noRd
without_roles <- function(x) {
  if (is.list(x)) {
    if (identical(names(x)[1:3], c("kind", "names", "roles"))) {
      x$roles <- NULL
    }
    x[] <- lapply(x, without_roles)
  }
  x
}

#' Whether an object is a Bayesian fit from before a trend's coefficients were posterior means
#' @param object Any model or fit.
#' @noRd
has_median_trend <- function(object) {
  identical(object[["method"]], "bayes") && length(object[["coefficients"]]) > 0 &&
    isTRUE(object$format_version < 3)
}

#' A sentence if such a fit's trend is over 10% from that of the means at any of its points
#'
#' The fit is not corrected, because a checkpoint that goes with it holds its coefficients.
#' @inheritParams has_median_trend
#' @noRd
describe_median_trend <- function(object) {
  if (!has_median_trend(object)) {
    return(NULL)
  }
  medians <- object$coefficients
  means <- colMeans(posterior_matrix(object))[seq_along(medians)]
  rows <- data_rows(object$estimator$trend, object$X)
  gap <- max(abs(linear_predictor(rows, medians) - linear_predictor(rows, means)))
  if (gap > log(1.1)) {
    paste0(
      "This fit is from coppice 0.2.0, which took the separate medians of a trend's coefficients. ",
      "In places its trend is over 10% from that of their means, and it may be far off. Fit it ",
      "again with `update()`."
    )
  }
}

#' A sentence if a Bayesian fit from 0.2.0 has priors that now mean something else
#' @inheritParams has_median_trend
#' @noRd
describe_earlier_priors <- function(object) {
  if (!identical(object[["method"]], "bayes") || !isTRUE(object$format_version < 3)) {
    return(NULL)
  }
  ranges <- function(...) {
    names <- names(which(vapply(flat_roles(object$model), `%in%`, NA, c(...))))
    matrix(as.double(unlist(object$estimator$prior[names])), 2)
  }
  skews <- ranges("skew")
  axes <- ranges("length", "width")
  is_directed <- ncol(skews) == 2 && any(c(skews[, 1] != skews[, 2], colSums(skews) != 0))
  if (is_directed || ncol(axes) == 2 && prod(axes[, 1]) < prod(axes[, 2])) {
    paste(
      "This fit is from coppice 0.2.0, which misread some priors of a skew or of an ellipse's",
      "axes. Fit it again with `update()`."
    )
  }
}

#' What is known to be wrong with a fit that an earlier version saved, as sentences
#' @inheritParams has_median_trend
#' @noRd
describe_earlier_fit <- function(object) {
  c(format = describe_median_trend(object), format = describe_earlier_priors(object))
}

warn_of_earlier_fit <- function(object) lapply(describe_earlier_fit(object), warn, cause = "format")

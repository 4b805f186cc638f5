# Saved models, fits and checkpoints carry `format_version`. Changing their layout needs a new
# number and a migration. `with_resolution()` supplies the field that format 3 added to fits, and
# `as_estimator()` brings an estimator to format 4. `read_checkpoint()` migrates checkpoints.
format_version <- 4L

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

# R objects as the plain lists that `src/rust/src/requests.rs` reads.

#' Describe a window to Rust
#' @param window An `owin`.
#' @noRd
window_request <- function(window) {
  list(
    type = window$type, xrange = window$xrange, yrange = window$yrange,
    rings = window$bdry, rows = nrow(window$m), inside = window$m
  )
}

#' Describe a pattern to Rust
#' @param X A `ppp`.
#' @param ... Further named parts of the request.
#' @noRd
pattern_request <- function(X, ...) {
  list(points = list(x = X$x, y = X$y), window = window_request(X$window), ...)
}

#' Describe a model to Rust
#' @param part A `pp_model` or a `pp_offspring`.
#' @noRd
model_request <- function(part) {
  names <- names(part$parameters)
  list(
    kind = part$kind, names = names, roles = parameter_roles[[part$kind]][names],
    values = part$parameters, parts = lapply(part$parts, model_request)
  )
}
